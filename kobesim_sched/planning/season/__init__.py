"""The season's plan: how many visits each star deserves, and how long each should be."""
