"""Dates: what a velocity taken on each would add, and how they are ranked."""
