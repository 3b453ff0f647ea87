"""Measures an echo's frequency, width and fading along a path that is given."""
