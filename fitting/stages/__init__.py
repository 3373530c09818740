"""The steps of a fit, from a first guess to the finished motion. `fitting.fit` runs them in order."""
