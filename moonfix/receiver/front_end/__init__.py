"""The front end: filters and decimates a radio's raw samples to the band that can hold the echo."""
