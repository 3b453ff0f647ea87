"""Drawings, as self-contained SVG."""
