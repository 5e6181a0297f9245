"""Reading data files as people really save them, and the archive of a saved result."""
