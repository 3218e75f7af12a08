"""Parameters from prior moments or from data: calibration, likeliest values and the posterior."""
