"""The night's page and the survey's page, as self-contained HTML."""
