"""Joins acquisition, tracking and estimation for each kind of signal."""
