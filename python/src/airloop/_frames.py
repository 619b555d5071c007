"""Reads airloop's CSV files as pandas frames. pandas is optional, and only this file uses it."""

from __future__ import annotations

import collections
import io
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from airloop._errors import AirloopError

if TYPE_CHECKING:
    import pandas as pd


def read_metrics(path: Path) -> pd.DataFrame:
    """Read a run's metrics.csv."""
    return _read(path, numbers={"time_s": "float64", "value": "float64"})


def read_table(path: Path) -> pd.DataFrame:
    """Read a sweep's table.csv."""
    figures = dict.fromkeys(["mean", "ci95", "ci95_low", "ci95_high"], "float64")
    numbers = {"n": "int64", **figures}
    table = _read(path, numbers)
    for column in table.columns.difference(list(numbers)):
        # airloop puts a quote before a cell that a spreadsheet would take for a formula.
        table[column] = table[column].str.replace(r"^'(?=[-=+@\t\r])", "", regex=True)
    return table


def join(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Put frames one below another."""
    import pandas as pd

    return pd.concat(frames, ignore_index=True)


def _read(path: Path, numbers: dict[str, str]) -> pd.DataFrame:
    """Read every column but `numbers` as text, since NA and 007 are names that a node may have."""
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("airloop needs pandas for frames: pip install pandas") from error
    try:
        return pd.read_csv(
            io.BytesIO(_whole_lines(path.read_bytes())),
            dtype=collections.defaultdict(lambda: "str", numbers),
            keep_default_na=False,
            na_values=[""],
        )
    except (OSError, ValueError) as error:
        raise AirloopError(f"read {path}: {error}") from error


def _whole_lines(text: bytes) -> bytes:
    """A run that is still going, or was killed, may have written only part of its last number."""
    return text[: text.rfind(b"\n") + 1]
