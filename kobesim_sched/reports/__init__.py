"""Queue files, figures and pages."""
