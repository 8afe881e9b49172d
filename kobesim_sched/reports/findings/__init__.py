"""What a survey has found: its planets, limits and occurrence rates, and a setup for radvel."""
