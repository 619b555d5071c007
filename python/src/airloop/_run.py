"""Runs an experiment to its end."""

from collections.abc import Mapping, Sequence

from airloop import _program
from airloop._arguments import Experiment, PathName, experiment_name, flags, override_flags
from airloop._errors import AirloopError
from airloop._results import Run, Sweep, load

_REPORT_PREFIX = "Report: "


def run(
    experiment: Experiment,
    *,
    overrides: Mapping[str, object] | None = None,
    seed: int | None = None,
    out: PathName | None = None,
    virtual: bool = True,
    controller: str | None = None,
    token: str | None = None,
    arguments: Sequence[str] = (),
) -> Run | Sweep:
    """Run an experiment, and return its results: a Sweep if it has `sweep` or `repeat`, or else a Run.

    Args:
        experiment: The name of a built-in experiment, the path of a file, or a file's contents as a dict.
        overrides: Keys to change, such as {"radio.power": "10dBm"}. None removes a key.
        seed: Replaces the experiment's seed.
        out: A new or empty folder for the results. By default it is a new one in ./results.
        virtual: False runs emulated nodes in real time, as apps need. A controller's nodes always do.
        controller: The URL of a controller whose nodes are to be used, or "local".
        token: The token for that controller. By default it is the one that `airloop login` saved.
        arguments: Any other flags of `airloop run`, such as ["--jobs=4"].

    Raises:
        AirloopError: airloop refused the experiment, or the run failed.
    """
    options = [*override_flags(overrides), *flags(seed=seed, out=out, controller=controller), *arguments]
    if virtual and controller is None:
        options.append("--virtual")
    with experiment_name(experiment) as name:
        output = _program.call("run", options, [name], token)
    return load(out or _reported_folder(output.log))


def _reported_folder(log: str) -> str:
    """Return the folder that airloop chose, which it names only as the place of the report."""
    for line in reversed(log.splitlines()):
        if line.startswith(_REPORT_PREFIX):
            return line.removeprefix(_REPORT_PREFIX).removesuffix("report.html")
    raise AirloopError(f"airloop did not say where it put the results, so give out=FOLDER\n{log}")
