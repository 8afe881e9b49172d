"""Closed-loop trials of the production planner on simulated stars."""
