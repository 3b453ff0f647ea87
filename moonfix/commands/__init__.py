"""A file for each command, each with `run(arguments, settings)`, which returns the exit status."""

NO_FIX = 3
