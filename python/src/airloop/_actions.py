"""Turns Gymnasium's actions into airloop's answers."""

from collections.abc import Mapping, Sequence

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from airloop._arguments import JSON
from airloop._errors import AirloopError

Choices = Mapping[str, Mapping[str, Sequence[float]]]


class Actions:
    """An action has an entry for each setting of each node, which is an index into that setting's choices."""

    def __init__(self, nodes: Sequence[str], choices: Choices) -> None:
        self._choices = choices
        self.entries = [(node, setting) for node in nodes for setting in choices.get(node, {})]
        if not self.entries:
            raise AirloopError("the experiment leaves a policy nothing to set: list some settings in allocator.adjust")
        self.space = spaces.MultiDiscrete([len(choices[node][setting]) for node, setting in self.entries])

    def answer(self, action: ArrayLike) -> JSON:
        """Return the answer that an action stands for."""
        indices = np.asarray(action)
        if indices.shape != self.space.shape or not np.issubdtype(indices.dtype, np.integer):
            raise ValueError(f"an action is {len(self.entries)} integers, or an answer as a dict, but not {action!r}")
        nodes: dict[str, dict[str, float]] = {}
        for (node, setting), index in zip(self.entries, indices.tolist(), strict=True):
            values = self._choices[node][setting]
            if not 0 <= index < len(values):
                raise ValueError(f"{node} has choices 0 to {len(values) - 1} for {setting}, but the action has {index}")
            nodes.setdefault(node, {})[setting] = values[index]
        return {"nodes": nodes}
