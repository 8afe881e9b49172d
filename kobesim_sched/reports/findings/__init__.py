"""What goes into a paper: the planet table, the detection limits, and a setup for radvel."""
