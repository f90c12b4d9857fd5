"""Copy the Markdown pages for Sphinx: point their links at the site, and add the navigation."""

import os
import re
import shutil
from pathlib import Path

import reference

ROOT = Path(__file__).resolve().parents[2]

#: Where files and folders of the repository are on the site, beside docs/, which is its root.
PLACES = {
    "README.md": "overview.md",
    "CHANGELOG.md": "changelog.md",
    "CONTRIBUTING.md": "contributing.md",
    "examples/gallery": "gallery/index.md",
    "python/minsubset": "reference/index.rst",
}

_LINK = re.compile(
    r"\[(?P<text>(?:[^\[\]`]|`[^`]*`)*)\]\((?P<path>[^)#\s]*)(?P<anchor>#[^)\s]*)?\)"
)
_FENCE_OR_HEADING = re.compile(r"(^```.*?^```|^#[^\n]*)", re.MULTILINE | re.DOTALL)
_LINK_OR_CODE = re.compile(rf"{_LINK.pattern}|`(?P<code>[^`]+)`")


def write(site: Path) -> None:
    site.mkdir(parents=True)
    for picture in ROOT.glob("docs/*.png"):
        shutil.copy(picture, site)
    for file in [
        *ROOT.glob("docs/*.md"),
        *(ROOT / name for name in PLACES if name.endswith(".md")),
    ]:
        text = file.read_text(encoding="utf-8")
        navigation = _navigation(text, file) if file.name == "index.md" else ""
        (site / place(file)).write_text(relinked(text, file, site) + navigation, encoding="utf-8")


def place(file: Path) -> Path:
    """The path on the site of a file of the repository. Those under files/ are downloads."""
    path = file.relative_to(ROOT)
    if path.as_posix() in PLACES:
        return Path(PLACES[path.as_posix()])
    if path.parent == Path("docs"):
        return Path(path.name)
    if path.parent == Path("notebooks"):
        return Path("gallery", path.name)
    return "files" / path


def relinked(text: str, file: Path, site: Path) -> str:
    """The Markdown of `file` with links that work on the site. Public names become links too."""
    names = reference.pages_by_name("dask" if file.name == "dask.md" else "")

    def link(label: str, target: Path, anchor: str = "") -> str:
        return f"[{label}]({Path(os.path.relpath(target, place(file).parent)).as_posix()}{anchor})"

    def replace(match: re.Match[str]) -> str:
        if match["code"]:
            name = match["code"].removeprefix("minsubset.").removeprefix("ms.")
            return link(match[0], names[name]) if name in names else match[0]
        if not match["path"] or ":" in match["path"]:
            return match[0]
        linked = (file.parent / match["path"]).resolve(strict=True)
        if place(linked).is_relative_to("files"):
            (site / place(linked)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(linked, site / place(linked))
        return link(match["text"], place(linked), match["anchor"] or "")

    parts = _FENCE_OR_HEADING.split(text)
    parts[::2] = [_LINK_OR_CODE.sub(replace, prose) for prose in parts[::2]]
    return "".join(parts)


def _navigation(index: str, file: Path) -> str:
    """A table of contents for each section of the index, from the first cells of its table."""
    trees = []
    for section in index.split("\n## ")[1:]:
        caption, *lines = section.splitlines()
        links = filter(None, (_LINK.match(line.removeprefix("| ")) for line in lines))
        pages = {link["text"]: place((file.parent / link["path"]).resolve()) for link in links}
        entries = [f"{text} <{page.with_suffix('').as_posix()}>" for text, page in pages.items()]
        trees += ["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *entries, "```"]
    return "\n".join(trees) + "\n"
