"""Velocities on their way into the ledger, and out of it as lists."""
