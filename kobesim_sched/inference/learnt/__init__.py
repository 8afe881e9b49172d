"""Evidence under noise that is learnt from the star: several orbits, with spots of unknown period.

Orbits are fitted by least squares and integrated with Laplace's approximation, and the noise is
summed over a grid. Nothing is drawn at random, so no result depends on a seed.
"""
