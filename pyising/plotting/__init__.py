"""Drawing, from arrays and labels. `nodes`, `layouts` and `spring` do without matplotlib."""
