"""Run airloop's experiments from Python, and control them with a policy of your own.

The package drives the airloop program on the PATH, which does all the work.
"""

from airloop._client import Client
from airloop._env import Env
from airloop._errors import AirloopError
from airloop._results import Run, Sweep, load
from airloop._run import run

__all__ = ["AirloopError", "Client", "Env", "Run", "Sweep", "load", "run"]
