"""Networks of items with ordered answers."""
