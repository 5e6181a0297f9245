"""Gibbs sampling, of whole rows and of missing cells."""
