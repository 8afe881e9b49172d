"""From many stars to one night: states, priorities and the timed sequence."""
