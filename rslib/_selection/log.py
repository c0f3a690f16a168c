"""The observation log: a header line, then one line of JSON for each observation.

docs/interface.md gives the format. Every later release must go on reading it.
"""

import codecs
import dataclasses
import json
import math
import os
import time
from pathlib import Path
from typing import Any

from rslib._core import checks
from rslib.procedure import Procedure

VERSION = 1
_OPENING = b'{"format": "rslib-log"'


class Log:
    """Reads what a file holds, and leaves it untouched until `begin` has accepted it."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(checks.complaint("log", path, "a path"))
        self._path = Path(path).expanduser().absolute()  # the simulator may change directory
        if self._path.exists() and not self._path.is_file():
            raise ValueError(f"log must be a file, and {self._path} is not")
        if not self._path.parent.is_dir():
            raise ValueError(f"log cannot be written: there is no folder {self._path.parent}")
        self._header: dict[str, Any] | None = None
        self._synced = 0.0
        if self._path.exists():
            self._read_header()

    def _refuse(self, reason: str) -> ValueError:
        return ValueError(f"log {self._path} {reason}. It was left untouched.")

    def _read_header(self) -> None:
        with self._path.open("rb") as file:
            start = file.read(len(_OPENING) + 3).removeprefix(codecs.BOM_UTF8)
            if not _OPENING.startswith(start[: len(_OPENING)]):
                raise self._refuse("is not an rslib log in UTF-8")
            line = start + file.readline()
        try:
            self._header = json.loads(line)
        except ValueError:
            if line.endswith(b"\n"):
                raise self._refuse("has a damaged first line") from None
            return  # The run was killed while it wrote the header.
        if self._header and self._header.get("version") != VERSION:
            found = self._header.get("version")
            raise self._refuse(f"has format version {found!r}, and this rslib reads {VERSION}")

    def stored_entropy(self) -> int | None:
        seed = str((self._header or {}).get("seed"))
        return int(seed) if seed.isdecimal() else None

    def begin(
        self, designs: list[str], procedure: Procedure, goal: str, entropy: int, crn: bool
    ) -> dict[tuple[int, int], float]:
        """Start the log, or see that it is this run's. Returns values by (design, replication)."""
        header = {
            "format": "rslib-log",
            "version": VERSION,
            "goal": goal,
            "seed": str(entropy),
            "procedure": type(procedure).__name__,
            "settings": dataclasses.asdict(procedure),
            "crn": crn,
            "designs": designs,
        }
        line = json.dumps(header)
        if self._header is None:
            self._path.write_bytes(line.encode() + b"\n")
            return {}
        # A setting that a later release added is absent from the log, and stood at its default.
        fields = dataclasses.fields(procedure)
        defaults = {f.name: f.default for f in fields if f.default is not dataclasses.MISSING}
        stored = dict(self._header)
        if isinstance(stored.get("settings"), dict):
            stored["settings"] = json.loads(json.dumps(defaults)) | stored["settings"]
        for key, value in json.loads(line).items():
            if stored.get(key) != value:
                raise self._refuse(
                    f"is from another run: {_difference(key, stored.get(key), value)}"
                )
        return self._read_observations(len(designs))

    def _read_observations(self, k: int) -> dict[tuple[int, int], float]:
        values: dict[tuple[int, int], float] = {}
        with self._path.open("r+b") as file:
            line = file.readline()
            for number, line in enumerate(iter(file.readline, b""), start=2):
                if entry := _parse(line, k):
                    values.setdefault(*entry)
                elif not line.endswith(b"\n"):  # The run was killed in mid-line.
                    file.truncate(file.tell() - len(line))
                    return values
                elif line.strip():
                    raise self._refuse(f"is damaged at line {number}: mend or delete that line")
            if not line.endswith(b"\n"):
                file.write(b"\n")
        return values

    def append(self, design: int, replication: int, seed: int, value: float) -> None:
        entry = {"design": design, "replication": replication, "seed": seed, "value": value}
        line = json.dumps(entry).encode() + b"\n"
        with self._path.open("ab", buffering=0) as file:
            end = file.seek(0, os.SEEK_END)
            if end == 0:
                raise OSError(f"log {self._path} was removed or emptied during the run")
            if file.write(line) < len(line):
                file.truncate(end)
                raise OSError(f"log {self._path} could not be written: is the disk full?")
            if time.monotonic() > self._synced + 1:  # against a power cut; too slow for every line
                os.fsync(file.fileno())
                self._synced = time.monotonic()


def _parse(line: bytes, k: int) -> tuple[tuple[int, int], float] | None:
    try:
        entry = json.loads(line)
        design, replication, value = entry["design"], entry["replication"], entry["value"]
        whole = type(design) is type(replication) is int and 0 <= design < k and replication >= 0
        return ((design, replication), float(value)) if whole and math.isfinite(value) else None
    except (ValueError, TypeError, KeyError, OverflowError):
        return None


def _difference(key: str, there: Any, here: Any) -> str:
    if isinstance(there, dict) and isinstance(here, dict):
        key = next(
            name
            for name in here | there
            if (name in there, there.get(name)) != (name in here, here.get(name))
        )
        there, here = there.get(key), here.get(key)
    elif isinstance(there, list) and isinstance(here, list):
        if len(there) != len(here):
            return f"it has {len(there)} {key}, not {len(here)}"
        i = next(i for i in range(len(here)) if there[i] != here[i])
        key, there, here = f"{key}[{i}]", there[i], here[i]
    return f"its {key} is {there!s:.200}, not {here!s:.200}"
