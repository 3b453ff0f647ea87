"""The formulas and experiments of NRL Report 5005 (B. E. Trotter, 1957), for the figures and their tests."""
