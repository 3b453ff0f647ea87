"""General signal processing and its support code, with nothing specific to the Moon."""
