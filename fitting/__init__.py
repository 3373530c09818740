"""Body model, cameras, calibration, priors, energy terms and solver. No pixels, no Qt."""
