"""Okabe and Ito's colours, which colour-blind readers can tell apart."""

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#666666"
CRIMSON = "#C00020"  # not theirs: for velocities that are set aside, which also differ in shape
PALETTE = (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    SKY,
    RED,
)  # for instruments; the one nearest crimson is last
