"""Where the project is, and how to write a file so that a killed process leaves no half of it."""

import os
import tempfile
from pathlib import Path


def project_root() -> Path:
    """The checkout that holds the working directory; failing that, the working directory."""
    here = Path.cwd()
    for folder in (here, *here.parents):
        if (folder / "noxfile.py").is_file() and (folder / "notebooks").is_dir():
            return folder
    return here


def write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".part", delete=False) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    os.replace(file.name, path)
