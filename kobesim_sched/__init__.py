"""Nightly queues for radial-velocity surveys."""
