"""Expectation propagation over the nodes' losses and a spike-and-slab prior."""
