"""The truncated pairwise likelihood."""
