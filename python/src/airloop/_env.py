"""An experiment as a Gymnasium environment."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import gymnasium
from numpy.typing import ArrayLike

from airloop._actions import Actions, Choices
from airloop._arguments import JSON, Experiment, PathName, flags, override_flags
from airloop._errors import AirloopError
from airloop._observations import Arrays, Observations
from airloop._stepper import Stepper

Action = ArrayLike | Mapping[str, Any]

_BITS_PER_MEGABIT = 1e6
_DRAWN_SEEDS = 2**31


class Env(gymnasium.Env[Arrays, Action]):
    """An experiment whose radios your policy sets. An episode is one run, and a step is one round.

    Args:
        experiment: The name of a built-in experiment, the path of a file, or a file's contents as a dict.
        overrides: Keys to change, such as {"allocator.adjust": ["cw"]}. None removes a key.
        reward: A function of the observation as airloop gave it. By default the reward is the
            experiment's objective, in Mb/s.
        controller: The URL of a controller whose nodes are to be used, or "local". Without one,
            the nodes are emulated in virtual time.
        token: The token for that controller. By default it is the one that `airloop login` saved.
        out: A folder in which to keep each episode's results. Several environments may share one.
        arguments: Any other flags of `airloop step`, such as ["--real-time"].

    Attributes:
        nodes: The nodes' names, in the order of the observation's rows and columns.
        choices: The values from which an action picks, by node and then by setting.
        action_entries: The node and the setting that each entry of an action is for.

    Raises:
        AirloopError: airloop refused the experiment.
    """

    def __init__(
        self,
        experiment: Experiment,
        *,
        overrides: Mapping[str, object] | None = None,
        reward: Callable[[JSON], float] | None = None,
        controller: str | None = None,
        token: str | None = None,
        out: PathName | None = None,
        arguments: Sequence[str] = (),
    ) -> None:
        options = [*override_flags(overrides), *flags(controller=controller), *arguments]
        self._start_stepper = functools.partial(_start_stepper, experiment, options, token, out)
        self._stepper = self._start_stepper()
        description = self._stepper.description
        self.nodes: list[str] = description["nodes"]
        self.choices: Choices = description["choices"]
        self._duration_s: float = description["duration_s"]
        try:
            self._actions = Actions(self.nodes, self.choices)
        except AirloopError:
            self._stepper.close()
            raise
        self._observations = Observations(self.nodes)
        self.action_entries = self._actions.entries
        self.action_space = self._actions.space
        self.observation_space = self._observations.space

        self._reward_function = reward
        self._last_objective: float = 0.0
        self._in_episode = False
        self._records: dict[str, float] = {}

    def reset(self, *, seed: int | None = None, options: JSON | None = None) -> tuple[Arrays, JSON]:
        """End any episode and start another. Without a seed, one is drawn that follows from the last that was given.

        `info` has the episode's `seed`, and the `observation` as airloop gave it.
        """
        if options:
            raise ValueError("reset takes no options: give overrides when you make the environment")
        super().reset(seed=seed)
        if seed is None:
            seed = int(self.np_random.integers(_DRAWN_SEEDS))
        self._in_episode = False
        self._records = {}
        if not self._stepper.alive:
            self._stepper = self._start_stepper()
        reply = self._stepper.ask({"reset": {"seed": seed}})
        if "end" in reply:
            _check_completed(reply["end"]["summary"])
            raise AirloopError("the run ended before its first round: make duration longer than allocator.interval")
        observation = reply["observation"]
        self._in_episode = True
        self._last_objective = observation.get("value_bps", 0.0)
        return self._observations.arrays(observation), {"observation": observation, "seed": seed}

    def step(self, action: Action) -> tuple[Arrays, float, bool, bool, JSON]:
        """Set the radios, and run one round. The action may also be an answer, such as {"nodes": {"a": {"cw": 31}}}.

        An episode is truncated at the experiment's duration, and terminated if an event ends it sooner.
        `info` has the `observation` as airloop gave it, and at the end the run's `summary` and any `folder`.

        Raises:
            AirloopError: The run failed, or airloop refused the answer. After a refusal, step can be called again.
        """
        self._require_episode("step")
        reply = self._stepper.ask({"answer": self._answer(action)})
        end = reply.get("end")
        terminated = False
        truncated = False
        info: JSON = {}
        if end is not None:
            self._in_episode = False
            _check_completed(end["summary"])
            terminated = end["summary"]["elapsed_s"] < self._duration_s
            truncated = not terminated
            info["summary"] = end["summary"]
            if end.get("folder"):
                info["folder"] = Path(end["folder"]).absolute()
        observation = (end or reply)["observation"]
        info["observation"] = observation
        info["objective_known"] = "value_bps" in observation
        return self._observations.arrays(observation), self._reward(observation), terminated, truncated, info

    def record(self, name: str, value: float) -> None:
        """Add a metric of the policy's own to the run's results, as policy_NAME. It is sent with the next step."""
        self._require_episode("record")
        if not math.isfinite(value):
            raise ValueError(f"record {name}: {value} is not a finite number; leave out a value that is unknown")
        self._records[name] = float(value)

    def close(self) -> None:
        """End any episode, restore the radios, and wait for airloop to end. A later reset starts it again."""
        self._in_episode = False
        self._stepper.close()

    def _require_episode(self, method: str) -> None:
        if not self._in_episode or not self._stepper.usable:
            raise gymnasium.error.ResetNeeded(f"no episode is running: call reset before {method}")

    def _answer(self, action: Action) -> JSON:
        answer = dict(action) if isinstance(action, Mapping) else self._actions.answer(action)
        if self._records:
            answer["metrics"] = {**self._records, **answer.get("metrics", {})}
            self._records = {}
        return answer

    def _reward(self, observation: JSON) -> float:
        if self._reward_function is not None:
            return float(self._reward_function(observation))
        # A lost report says nothing about the action, so it must not look like a round without throughput.
        self._last_objective = float(observation.get("value_bps", self._last_objective))
        return self._last_objective / _BITS_PER_MEGABIT


def _start_stepper(experiment: Experiment, options: Sequence[str], token: str | None, out: PathName | None) -> Stepper:
    folder = None if out is None else _claim_folder(Path(out))
    return Stepper(experiment, [*options, *flags(out=folder)], token)


def _claim_folder(parent: Path) -> Path:
    """Make env-1, or the next that is free. Each process counts episodes from 1, and a vector has several."""
    number = 1
    parent.mkdir(parents=True, exist_ok=True)
    while True:
        folder = parent / f"env-{number}"
        try:
            folder.mkdir()
        except FileExistsError:
            number += 1
        else:
            return folder


def _check_completed(summary: JSON) -> None:
    if summary["status"] != "completed":
        raise AirloopError(summary.get("error") or f"the run was {summary['status']}", summary)
