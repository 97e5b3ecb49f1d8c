"""Physical constants and unit conversions, as the papers round them."""

GRAVITY_M_S2 = 9.81
VISCOSITY_M2_S = 1e-6
DAYS_PER_YEAR = 365
HOURS_PER_YEAR = DAYS_PER_YEAR * 24.0
SECONDS_PER_YEAR = HOURS_PER_YEAR * 3600.0
M2_PER_HA = 1e4
M2_PER_KM2 = 1e6
