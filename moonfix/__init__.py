"""Find where on Earth a receiver is from the Doppler shift of a Moon echo."""
