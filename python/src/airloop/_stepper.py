"""Talks to an `airloop step` process, and sees that it ends with its owner.

The process stops at the end of its standard input. The system closes that pipe however the
interpreter dies, provided that no forked child has kept a copy.
"""

import contextlib
import io
import json
import os
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Sequence
from typing import IO

from airloop import _program
from airloop._arguments import JSON, Experiment, experiment_name, to_json
from airloop._errors import AirloopError

_PROTOCOL_VERSION = 1


class Stepper:
    """One `airloop step` process. It ends when this is closed or collected.

    Attributes:
        description: What airloop says of the experiment before the first episode.
    """

    def __init__(self, experiment: Experiment, options: Sequence[str], token: str | None) -> None:
        with experiment_name(experiment) as name:
            self._start([_program.find(), "step", *options, "--", name], token)
            try:
                self.description = self._read_description()
            except BaseException:
                self.close()
                raise

    @property
    def usable(self) -> bool:
        """Whether ask may be called: this has been neither closed nor inherited through a fork."""
        return self._finalizer.alive

    @property
    def alive(self) -> bool:
        """Whether this is usable, and its process has not died."""
        return self.usable and self._process.poll() is None

    def ask(self, request: JSON) -> JSON:
        """Send a request and return the reply. Raise AirloopError if that is an error."""
        line = to_json(request).encode() + b"\n"
        try:
            self._write(line)
            reply = self._read()
        except BaseException:
            # After Ctrl-C, a late reply would be taken for that to the next request.
            self.close()
            raise
        return _checked(reply)

    def close(self) -> None:
        """End the process, and wait until it has."""
        self._finalizer()

    def disown(self) -> None:
        """In a forked child, let go of the parent's process and leave it running."""
        self._finalizer.detach()
        self._requests.close()
        self._replies.close()
        self._log.close()

    def _start(self, command: Sequence[str], token: str | None) -> None:
        # A file never fills up as a pipe would, so nothing has to read the log meanwhile.
        self._log = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._process = subprocess.Popen(
            command,
            # Without buffers there are no locks or unsent bytes for a fork to copy.
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=_program.environment(token),
            # Ctrl-C at a breakpoint or in a notebook is for Python alone.
            start_new_session=True,
        )
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        self._requests = self._process.stdin
        self._replies = self._process.stdout
        self._finalizer = weakref.finalize(self, _end, self._process, self._requests, self._replies, self._log)
        _steppers.add(self)

    def _read_description(self) -> JSON:
        greeting = _checked(self._read())
        if greeting["version"] != _PROTOCOL_VERSION:
            raise AirloopError(
                f"airloop step speaks version {greeting['version']}, and this package speaks {_PROTOCOL_VERSION}: "
                "install both from the same source"
            )
        return dict(greeting["description"])

    def _write(self, line: bytes) -> None:
        # If the process has gone, the read that follows says why.
        with contextlib.suppress(BrokenPipeError):
            while line:
                written = self._requests.write(line)
                line = line[written:]

    def _read(self) -> JSON:
        # Each request gets one line, so nothing can follow the newline.
        line = bytearray()
        while not line.endswith(b"\n"):
            chunk = self._replies.read(io.DEFAULT_BUFFER_SIZE)
            if not chunk:
                raise self._failure()
            line += chunk
        return dict(json.loads(line))

    def _failure(self) -> AirloopError:
        status = self._process.wait()
        self._log.seek(0)
        log = self._log.read().decode(errors="replace")
        return AirloopError(_program.failure_message(log, status))


def _checked(reply: JSON) -> JSON:
    if "error" in reply:
        raise AirloopError(reply["error"])
    return reply


def _end(process: subprocess.Popen[bytes], requests: IO[bytes], replies: IO[bytes], log: IO[bytes]) -> None:
    requests.close()
    replies.close()
    log.close()
    try:
        process.wait(_program.STOP_TIMEOUT_S)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()


def _disown_all() -> None:
    for stepper in _steppers:
        stepper.disown()


_steppers: weakref.WeakSet[Stepper] = weakref.WeakSet()

if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown_all)
