"""Turns airloop's observations into arrays of fixed shapes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from airloop._arguments import JSON

Arrays = dict[str, NDArray[Any]]
# A place is an index into an array: a node, or a sender and a receiver.
Place = tuple[int, ...]

_NODE_FIELDS = ("power_dbm", "backoff_s", "cw", "rate_bps", "channel")
_LINK_FIELDS = ("signal_dbm", "frames", "delivery", "retries", "airtime", "link_rate_bps")
# Each has the way in which it is combined over flows and apps that have the same two ends.
_TRAFFIC_FIELDS: dict[str, Callable[[Iterable[float]], float]] = {
    "throughput_bps": sum,
    "delay_s": max,
    "loss": max,
    "backlog": sum,
}

# Gymnasium's spaces hold no NaN, so an unknown entry has a value that no measurement can have.
_UNKNOWN = -1.0
_UNKNOWN_DBM = -200.0
_LARGEST = float(np.finfo(np.float32).max)


class Observations:
    """An observation has an array for each field, and beside it FIELD_known, which is 0 where a value is unknown."""

    def __init__(self, nodes: Sequence[str]) -> None:
        self._index = {name: index for index, name in enumerate(nodes)}
        by_node = (len(nodes),)
        by_pair = (len(nodes), len(nodes))
        self._shapes: dict[str, tuple[int, ...]] = {
            **dict.fromkeys(_NODE_FIELDS, by_node),
            **dict.fromkeys(_LINK_FIELDS, by_pair),
            **dict.fromkeys(_TRAFFIC_FIELDS, by_pair),
        }
        fields: dict[str, spaces.Space[Any]] = {}
        for field, shape in self._shapes.items():
            fields[field] = spaces.Box(_unknown(field), _LARGEST, shape, np.float32)
            fields[f"{field}_known"] = spaces.MultiBinary(shape)
        self.space: spaces.Space[Any] = spaces.Dict(fields)

    def arrays(self, observation: JSON) -> Arrays:
        """Return an observation as a member of the space."""
        nodes: dict[Place, JSON] = {(self._index[name],): node for name, node in observation["nodes"].items()}
        links = {self._pair(link): link for link in observation.get("links") or []}
        traffic = self._traffic_by_pair(observation.get("traffic") or [])
        return {
            **self._fill(_NODE_FIELDS, nodes),
            **self._fill(_LINK_FIELDS, links),
            **self._fill(_TRAFFIC_FIELDS, traffic),
        }

    def _pair(self, entry: JSON) -> Place:
        """Traffic of which only one end is known goes on the diagonal."""
        sender = entry.get("from") or entry["to"]
        receiver = entry.get("to") or sender
        return self._index[sender], self._index[receiver]

    def _traffic_by_pair(self, traffic: Iterable[JSON]) -> dict[Place, JSON]:
        sharing = defaultdict(list)
        for entry in traffic:
            if "from" in entry or "to" in entry:
                sharing[self._pair(entry)].append(entry)
        return {pair: _combined(entries) for pair, entries in sharing.items()}

    def _fill(self, fields: Iterable[str], entries: Mapping[Place, JSON]) -> Arrays:
        arrays: Arrays = {}
        for field in fields:
            values = np.full(self._shapes[field], _unknown(field), np.float32)
            known = np.zeros(self._shapes[field], np.int8)
            for place, entry in entries.items():
                if field in entry:
                    values[place] = entry[field]
                    known[place] = 1
            arrays[field] = values
            arrays[f"{field}_known"] = known
        return arrays


def _combined(entries: Sequence[JSON]) -> JSON:
    """A figure is unknown for a pair of nodes if it is unknown for any of their flows."""
    echoes = [entry for entry in entries if entry.get("echo")]
    received = [entry for entry in entries if not entry.get("echo")]
    combined = {}
    for field, combine in _TRAFFIC_FIELDS.items():
        # An echo is a sending app's own account, which beside its receiver's would count twice.
        sources = received if any(field in entry for entry in received) else echoes
        # No app gives every figure: ping has no throughput, and iperf no round trip.
        sources = [entry for entry in sources if field in entry or entry.get("kind") != "app"]
        if sources and all(field in entry for entry in sources):
            combined[field] = combine(entry[field] for entry in sources)
    return combined


def _unknown(field: str) -> float:
    return _UNKNOWN_DBM if field.endswith("_dbm") else _UNKNOWN
