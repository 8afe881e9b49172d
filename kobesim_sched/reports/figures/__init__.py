"""Figures of a forecast, the limits, the season and the simulations, drawn with matplotlib."""
