available: tuple[str, ...]
has_threads: bool

def choose(name: str | None = None) -> None: ...
