"""Finds the airloop program, runs one command of it, and reads its errors."""

import ctypes
import json
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple

from airloop._arguments import JSON
from airloop._errors import AirloopError

# How long airloop may take to restore the radios and write its results, once it has been told to stop.
STOP_TIMEOUT_S = 15

_ERROR_PREFIX = "airloop: "
_PR_SET_PDEATHSIG = 1  # from linux/prctl.h


class Output(NamedTuple):
    """What a command printed: JSON on its standard output, and a log on its standard error."""

    answer: JSON
    log: str


def find() -> str:
    """Return the program's path."""
    path = shutil.which("airloop")
    if path is None:
        raise AirloopError("the airloop program is not on the PATH: run `go install ./cmd/airloop` in its repository")
    return path


def environment(token: str | None) -> dict[str, str]:
    """Return the program's environment. A token goes there, since other users can read a command line."""
    variables = dict(os.environ)
    if token is not None:
        variables["AIRLOOP_TOKEN"] = token
    return variables


def failure_message(log: str, status: int) -> str:
    """Pick a failed command's error out of its progress and warnings."""
    errors = [line.removeprefix(_ERROR_PREFIX) for line in log.splitlines() if line.startswith(_ERROR_PREFIX)]
    if errors:
        return "\n".join(errors)
    ending = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
    return f"airloop {ending}\n{log}".strip()


def call(command: str, options: Sequence[str], operands: Sequence[str], token: str | None) -> Output:
    """Run a command with --json to its end. If the wait is interrupted, so is the command."""
    with subprocess.Popen(
        [find(), command, "--json", *options, "--", *operands],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        env=environment(token),
        # Ctrl-C would otherwise reach airloop twice, and it takes the second as an order not to clean up.
        start_new_session=True,
        preexec_fn=_stop_with_caller(),
    ) as process:
        try:
            printed, log = process.communicate()
        except BaseException:
            stop(process)
            raise
    if process.returncode != 0:
        raise AirloopError(failure_message(log, process.returncode), _parse_if_json(printed))
    return Output(answer=json.loads(printed), log=log)


def stop(process: subprocess.Popen[str]) -> None:
    """Ask a process to stop and wait for it. Kill it if that takes too long, or if the wait is interrupted."""
    try:
        process.terminate()
        process.communicate(timeout=STOP_TIMEOUT_S)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()


def _stop_with_caller() -> Callable[[], object] | None:
    """Return what a child calls to be sent SIGTERM when the thread that started it dies. Only Linux can do that."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def _parse_if_json(printed: str) -> JSON | None:
    try:
        answer: JSON = json.loads(printed)
    except json.JSONDecodeError:
        return None
    return answer
