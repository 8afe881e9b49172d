"""Arrays in, numbers out: orbits, priors, periodograms, evidence and predictions."""
