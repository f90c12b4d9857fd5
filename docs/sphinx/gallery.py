"""Write the gallery: run each example for its picture and output, and copy the notebooks."""

import base64
import contextlib
import io
import runpy
import shutil
import warnings
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import nbformat
from pages import ROOT, place, relinked


class Card(NamedTuple):
    """An entry of the gallery. Its page and its picture are named alike."""

    name: str
    title: str


def write(site: Path) -> None:
    (site / "gallery").mkdir()
    plt.switch_backend("agg")
    examples = [_example(file, site) for file in sorted(ROOT.glob("examples/gallery/*.py"))]
    notebooks = [_notebook(file, site) for file in sorted(ROOT.glob("notebooks/*.ipynb"))]
    lines = ["# Gallery", "", "Each page has its code to download. It needs the `plot` extra."]
    lines += _grid("Short examples", examples) + _grid("Notebooks", notebooks)
    (site / "gallery/index.md").write_text("\n".join(lines) + "\n", encoding="utf-8")


def _example(file: Path, site: Path) -> Card:
    output = io.StringIO()
    with contextlib.redirect_stdout(output), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*non-interactive")
        runpy.run_path(str(file), run_name="__main__")
    plt.savefig(site / "gallery" / f"{file.stem}.png", dpi=110)
    plt.close("all")

    _, docstring, code = file.read_text(encoding="utf-8").split('"""', 2)
    first_line, _, text = docstring.partition("\n")
    title = first_line.removesuffix(".")
    parts = [f"# {title}", text.strip(), f"![{title}]({file.stem}.png)"]
    parts += [f"```python\n{code.strip()}\n```"]
    parts += [f"```text\n{output.getvalue()}```"] if output.getvalue() else []
    page = "\n\n".join([*parts, _download(file, site)])
    (site / "gallery" / f"{file.stem}.md").write_text(page + "\n", encoding="utf-8")
    return Card(file.stem, title)


def _notebook(file: Path, site: Path) -> Card:
    notebook = nbformat.read(file, as_version=4)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = relinked(cell.source, file, site)
    notebook.cells.append(nbformat.v4.new_markdown_cell(_download(file, site)))
    nbformat.write(notebook, site / place(file))

    outputs = (item.get("data", {}) for cell in notebook.cells for item in cell.get("outputs", []))
    picture = next(data["image/png"] for data in outputs if "image/png" in data)
    (site / "gallery" / f"{file.stem}.png").write_bytes(base64.b64decode(picture))
    return Card(file.stem, notebook.cells[0].source.splitlines()[0].removeprefix("# "))


def _download(file: Path, site: Path) -> str:
    (site / "files").mkdir(exist_ok=True)
    shutil.copy(file, site / "files")
    return f"{{download}}`Download {file.name} </files/{file.name}>`"


def _grid(heading: str, cards: list[Card]) -> list[str]:
    links = [f"[![]({card.name}.png){card.title}](/gallery/{card.name})" for card in cards]
    grid = ["```{container} gallery", *links, "```"]
    navigation = ["```{toctree}", ":hidden:", *(card.name for card in cards), "```"]
    return ["", f"## {heading}", "", *grid, "", *navigation]
