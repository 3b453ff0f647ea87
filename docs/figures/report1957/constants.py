"""Appendix A: the probable errors of its magnitudes."""

LIGHT_ERROR_M_S = 5e2
RADIUS_ERROR_M = 1e2
OMEGA_ERROR_RAD_S = 1e-8
TIME_ERROR_S = 1e-3
LATITUDE_ERROR_RAD = 5e-7
