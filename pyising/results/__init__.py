"""Fit objects, with their summaries, plots and storage."""
