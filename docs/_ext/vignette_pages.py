"""Copy the vignettes into the source folder, since Sphinx reads nothing outside it."""

from pathlib import Path

from sphinx.application import Sphinx


def copy_vignettes(app: Sphinx) -> None:
    copies = Path(app.srcdir, "vignettes")
    copies.mkdir(exist_ok=True)
    (copies / ".gitignore").write_text("*\n")
    originals = {path.name: path for path in Path(app.srcdir).parent.glob("vignettes/*.md")}
    for copy in copies.glob("*.md"):
        if copy.name not in originals:
            copy.unlink()
    for name, original in originals.items():
        copy, text = copies / name, original.read_bytes().replace(b"](../docs/", b"](../")
        # An untouched copy is not run again.
        if not copy.exists() or copy.read_bytes() != text:
            copy.write_bytes(text)


def redirect_links(app: Sphinx, docname: str, source: list[str]) -> None:
    """Pages link to the originals, so that their links also work in the repository."""
    source[0] = source[0].replace("../vignettes/", "vignettes/")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", copy_vignettes)
    app.connect("source-read", redirect_links)
    return {"parallel_read_safe": True}
