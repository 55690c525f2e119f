"""Fit the parameters of the `default` profile to recordings. Only this package needs SciPy."""
