"""Each night's zero point, estimated from the stars that were observed on it.

Every star says how far each of its velocities lies from what its other nights predict. A night's
residuals are then combined, under a prior whose size is learnt for each instrument. The two steps
alternate, so that the stars' offsets are fitted together with the nights'. What is taken off a
star comes from the other stars alone, or its planets would be taken off too.
"""
