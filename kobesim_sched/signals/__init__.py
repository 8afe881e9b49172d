"""What a star's velocities hold: screening, the search, the verdicts and the limits."""
