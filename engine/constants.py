"""Physical constants and unit conversions."""

LIGHT_SPEED_AA_S = 2.99792458e18
PLANCK_ERG_S = 6.62607015e-27
CM_PER_MPC = 3.0856775814913673e24
UJY_PER_CGS = 1e29
AB_MAG_OF_1_UJY = 23.9
AA_PER_UM = 1e4
YEARS_PER_GYR = 1e9
SECONDS_PER_GYR = 3.15576e16
LYMAN_LIMIT_AA = 911.8
LYMAN_ALPHA_AA = 1215.67
STARLIGHT_LIMIT_AA = 2.5e4  # in the rest frame; beyond it dust emits
ONE_SIGMA = 0.682689492  # the share of a normal distribution within ±σ
QUANTILE_LEVELS = (0.5 - ONE_SIGMA / 2, 0.5, 0.5 + ONE_SIGMA / 2)  # −1σ, the median and +1σ
SOLAR_LUMINOSITY_ERG_S = 3.828e33
GRAMS_PER_MSUN = 1.98841e33
LIGHT_SPEED_KM_S = LIGHT_SPEED_AA_S / 1e13

# Compiled into kernels.
# Residuals follow Student's t. Its scale is the error over T_WITHIN_68, so 68% lies within it.
DEGREES_OF_FREEDOM, T_WITHIN_68 = 4, 1.1416
