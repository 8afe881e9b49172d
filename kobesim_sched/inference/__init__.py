"""The arithmetic that both analyses share: orbits, priors, series and periodograms."""
