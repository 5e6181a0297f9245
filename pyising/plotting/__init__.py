"""Every line that draws, from arrays and labels."""
