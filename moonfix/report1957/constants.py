"""Appendix A: magnitudes, and their probable errors."""

LIGHT_M_S, LIGHT_ERROR_M_S = 2.997893e8, 5e2
RADIUS_M, RADIUS_ERROR_M = 6.378260e6, 1e2
OMEGA_RAD_S, OMEGA_ERROR_RAD_S = 7e-5, 1e-8  # the Earth's turning against the Moon
TIME_ERROR_S = 1e-3
LATITUDE_ERROR_RAD = 5e-7
