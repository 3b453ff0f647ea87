"""Following the echo, causally. The narrow band around it is kept for the refinement."""
