"""Finding the ground wave or pilot, and measuring everything against it."""
