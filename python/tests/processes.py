"""Starts and watches processes for the tests. It needs Linux's /proc."""

import contextlib
import subprocess
import sys
import textwrap
import time
from pathlib import Path


def wait_until(condition, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"still not so after {timeout_s} s"
        time.sleep(0.02)
    return outcome


def command_line(pid):
    """Return a process's arguments, of which one that has ended has none."""
    try:
        return Path(f"/proc/{pid}/cmdline").read_text().split("\0")[:-1]
    except OSError:
        return []


def airloops(command):
    """List the processes of an airloop command that run in this test's folder."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if (process / "cwd").readlink() == Path.cwd() and command_line(process.name)[1:2] == [command]:
                found.append(int(process.name))
    return found


@contextlib.contextmanager
def interpreter(script):
    """Run a script in another Python, with pipes to its input and from its output."""
    command = [sys.executable, "-u", "-c", textwrap.dedent(script)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()
