"""Finding the echo blind, over frequency and drift."""
