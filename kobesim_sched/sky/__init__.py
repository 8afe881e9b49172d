"""Where the Sun, the Moon and the stars are, and when a star can be observed."""
