"""One star's evidence for a paper: its tables, its figures, and the folder that holds them."""
