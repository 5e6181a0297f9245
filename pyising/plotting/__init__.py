"""Drawing, from arrays and labels. Importing this loads matplotlib."""
