"""The survey ledger; the only code that speaks SQL."""
