"""Reads results folders."""

from __future__ import annotations

import itertools
import json
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from airloop import _frames
from airloop._arguments import JSON, PathName
from airloop._errors import AirloopError

if TYPE_CHECKING:
    import pandas as pd

_FOLDER_VERSION = 1


class Run:
    """The results of one run.

    Attributes:
        folder: Where they are.
        summary: The contents of summary.json.
    """

    def __init__(self, folder: PathName) -> None:
        self.folder = Path(folder).absolute()
        self.summary = _read_versioned(self.folder / "summary.json")

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """metrics.csv, with the columns time_s, metric, node, flow, peer and value."""
        return _frames.read_metrics(self.folder / "metrics.csv")


class Sweep:
    """The results of an experiment that has `sweep` or `repeat`.

    Attributes:
        folder: Where they are.
        summary: The contents of sweep.json.
    """

    def __init__(self, folder: PathName) -> None:
        self.folder = Path(folder).absolute()
        self.summary = _read_versioned(self.folder / "sweep.json")

    def __repr__(self) -> str:
        return f"Sweep({str(self.folder)!r})"

    @cached_property
    def table(self) -> pd.DataFrame:
        """table.csv: the mean of each figure at each point, with its confidence interval."""
        return _frames.read_table(self.folder / "table.csv")

    @cached_property
    def runs(self) -> dict[tuple[int, int], Run]:
        """The runs that the folder holds, by point and repetition. Both count from 1."""
        found = {}
        for summary in self.folder.glob("runs/[0-9]*-[0-9]*/summary.json"):
            point, repetition = summary.parent.name.split("-")
            found[int(point), int(repetition)] = Run(summary.parent)
        return dict(sorted(found.items()))

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """The metrics of the completed runs, with more columns for the swept keys, `point` and `repetition`."""
        points = self._points()
        frames = []
        for (point, repetition), run in self.runs.items():
            if run.summary["status"] == "completed":
                frames.append(run.metrics.assign(**points[point - 1], point=point, repetition=repetition))
        if not frames:
            raise AirloopError(f"{self.folder} holds no completed run: run the sweep again to resume it")
        return _frames.join(frames)

    def _points(self) -> list[dict[str, str]]:
        """List the swept keys' values at each point. The last key changes fastest."""
        axes = self.summary.get("axes") or []
        keys = [axis["key"] for axis in axes]
        values = [[_unquote(value) for value in axis["values"]] for axis in axes]
        return [dict(zip(keys, point, strict=True)) for point in itertools.product(*values)]


def load(folder: PathName) -> Run | Sweep:
    """Open the results folder of a run or a sweep.

    Raises:
        AirloopError: The folder holds no results that this package can read.
    """
    if Path(folder, "sweep.json").exists():
        return Sweep(folder)
    return Run(folder)


def _read_versioned(path: Path) -> JSON:
    try:
        contents: JSON = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise AirloopError(f"{path.parent} is not a results folder: read {path.name}: {error}") from error
    version = contents.get("version") if isinstance(contents, dict) else None
    if version != _FOLDER_VERSION:
        raise AirloopError(f"{path} has version {version}, and this package reads only version {_FOLDER_VERSION}")
    return contents


def _unquote(value: str) -> str:
    """sweep.json holds values as YAML, and table.csv has them without their quotes."""
    return str(json.loads(value)) if value.startswith('"') else value
