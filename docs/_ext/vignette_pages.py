"""Copy the vignettes into the source folder, since Sphinx reads nothing outside it."""

from pathlib import Path

from sphinx.application import Sphinx


def copy_vignettes(app: Sphinx) -> None:
    copies = Path(app.srcdir, "vignettes")
    copies.mkdir(exist_ok=True)
    (copies / ".gitignore").write_text("*\n")
    for copy in copies.glob("*.md"):
        copy.unlink()
    # Fresh copies are run in every build, so their output is never that of older code.
    for original in Path(app.srcdir).parent.glob("vignettes/*.md"):
        (copies / original.name).write_bytes(original.read_bytes().replace(b"](../docs/", b"](../"))


def redirect_links(app: Sphinx, docname: str, source: list[str]) -> None:
    """Pages link to the originals, so that their links also work in the repository."""
    source[0] = source[0].replace("../vignettes/", "vignettes/")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", copy_vignettes)
    app.connect("source-read", redirect_links)
    return {"parallel_read_safe": True}
