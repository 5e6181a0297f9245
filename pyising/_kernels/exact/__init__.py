"""The junction tree, belief propagation, and the exact likelihood on them."""
