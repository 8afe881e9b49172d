"""The nightly zero points of a survey: kept in the ledger, brought up to date, and listed."""
