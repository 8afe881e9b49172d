"""Our planner for those who work in astroplan. `tonight` uses none of this."""
