"""WSJT-X's signals: which files to take, how the dials were set, and which station is the one sought."""
