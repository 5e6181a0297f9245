"""Drawing, from arrays and labels. Only `nodes`, `layouts` and `spring` do without matplotlib."""
