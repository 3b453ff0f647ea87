"""Array functions that know nothing of the Moon."""
