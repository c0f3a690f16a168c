"""Build the site into results/book, from the stored notebooks. Any warning is an error."""

import shutil
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

from ..files import project_root
from . import sources


def main() -> None:
    root = project_root()
    site = root / "results" / "book"
    with tempfile.TemporaryDirectory() as scratch:  # the tools leave folders beside their output
        source, built, trees = (Path(scratch, name) for name in ("source", "built", "trees"))
        sources.gather(root.resolve(), source)
        options = ["--quiet", "--fail-on-warning", "--conf-dir", str(Path(__file__).parent)]
        if build_main([*options, "--doctree-dir", str(trees), str(source), str(built)]):
            sys.exit("Error: the book has faults; Sphinx names them above.")
        shutil.rmtree(site, ignore_errors=True)
        shutil.copytree(built, site)
    print(f"Open {(site / 'index.html').as_uri()}")


if __name__ == "__main__":
    main()
