"""Stability selection, the bootstrap, case dropping and group comparison."""
