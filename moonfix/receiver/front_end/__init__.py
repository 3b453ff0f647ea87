"""From a radio's own samples to the band that can hold the echo."""
