"""Build the site into docs/_build/html. Any warning is an error.

The Markdown in the repository has no Sphinx markup, so that it reads well there. Sphinx gets a copy
in docs/_build/source, together with the generated gallery and reference.
"""

import shutil
import sys
from pathlib import Path

import gallery
import pages
import reference
from sphinx.cmd.build import main as sphinx_build

HERE = Path(__file__).resolve().parent
BUILD = HERE.parent / "_build"


def main() -> int:
    shutil.rmtree(BUILD, ignore_errors=True)
    source = BUILD / "source"
    pages.write(source)
    gallery.write(source)
    reference.write(source)
    folders = ["-c", HERE, "-d", BUILD / "doctrees", source, BUILD / "html"]
    return sphinx_build(["-q", "-W", "--keep-going", "-b", "html", *map(str, folders)])


if __name__ == "__main__":
    sys.exit(main())
