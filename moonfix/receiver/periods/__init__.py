"""Measuring a signal that comes in separate periods, with no phase carried from one to the next."""
