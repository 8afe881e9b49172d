"""Velocity, target and night files as people keep them, and SIMBAD."""
