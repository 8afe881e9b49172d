"""Calar Alto."""
