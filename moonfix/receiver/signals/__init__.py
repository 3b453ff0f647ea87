"""What WSJT-X sends. Each signal says when its tone is on, and finds it."""
