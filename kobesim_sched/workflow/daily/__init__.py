"""The steps of an afternoon that needs nobody."""
