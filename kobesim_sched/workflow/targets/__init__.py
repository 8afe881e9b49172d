"""The survey's stars: importing, editing, merging and listing them."""
