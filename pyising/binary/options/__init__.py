"""The options of a fit: checked, turned into settings, and kept for a refit."""
