"""Turns Python values into what the airloop program reads."""

import contextlib
import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

JSON = dict[str, Any]
PathName = str | os.PathLike[str]
Experiment = PathName | Mapping[str, object]


def to_json(value: object) -> str:
    """Write a value on one line. It is also YAML, in which text stays text."""
    return json.dumps(value, default=_plain, ensure_ascii=False, allow_nan=False)


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range):
        return list(value)
    raise TypeError(f"airloop takes text, numbers, lists and dicts, and cannot take {value!r}")


def flags(**values: PathName | int | None) -> list[str]:
    """Write each value that is not None as --name=value, so that it cannot be taken for another flag."""
    written = []
    for name, value in values.items():
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if value is not None:
            written.append(f"--{name}={value}")
    return written


def override_flags(overrides: Mapping[str, object] | None) -> list[str]:
    """Write a --set for each path. None removes a key."""
    written = []
    for path, value in (overrides or {}).items():
        if "=" in path:
            raise ValueError(f"the override {path!r} must be a path such as radio.power, without a value")
        text = "" if value is None else to_json(value)
        written.append(f"--set={path}={text}")
    return written


@contextlib.contextmanager
def experiment_name(experiment: Experiment) -> Iterator[str]:
    """Give the name by which airloop finds an experiment. A dict is in a file until the context ends."""
    if not isinstance(experiment, Mapping):
        yield os.fspath(experiment)
        return
    text = to_json({"name": "experiment", **experiment})
    # airloop looks for surveys and other inputs beside the file, and the user means the working folder.
    folder = os.getcwd() if os.access(".", os.W_OK) else None
    descriptor, path = tempfile.mkstemp(prefix=".airloop-", suffix=".json", dir=folder)
    try:
        with open(descriptor, "w", encoding="utf-8") as file:
            file.write(text)
        yield path
    finally:
        os.remove(path)
