"""The console of a shared testbed."""

from collections.abc import Iterable, Mapping, Sequence

from airloop import _program
from airloop._arguments import JSON, Experiment, PathName, flags, to_json
from airloop._errors import AirloopError
from airloop._results import Run, Sweep
from airloop._run import run

Nodes = str | Iterable[str]


class Client:
    """The console of a controller. Methods return what the commands of the same names print with --json.

    Nodes are given as a node set such as "node[1-3]" or "all", or as a list of names.
    Every method raises AirloopError if the controller refuses, or cannot be reached.

    Args:
        controller: Its URL, or "local". By default it is the last that you logged in to, or else this machine's.
        token: By default it is the one that `airloop login` saved.
    """

    def __init__(self, controller: str | None = None, *, token: str | None = None) -> None:
        self._controller = controller
        self._token = token

    def status(self) -> JSON:
        """Describe the controller, and who you are to it."""
        return self._call("status")

    def nodes(self, nodes: Nodes | None = None) -> dict[str, JSON]:
        """Return the state, settings and lease of those nodes, or of all, by name."""
        operands = [] if nodes is None else [_node_set(nodes)]
        return dict(self._call("nodes", operands)["nodes"])

    def set(self, nodes: Nodes, **settings: object) -> dict[str, JSON]:
        """Set radios, as in set("node1", power="10dBm", cw=31), and return what each one applied.

        If any node fails, the `answer` of the AirloopError says what came of each.
        """
        assignments = [f"{key}={_setting_text(value)}" for key, value in settings.items()]
        try:
            return dict(self._call("set", [_node_set(nodes), *assignments])["nodes"])
        except AirloopError as error:
            outcomes = (error.answer or {}).get("nodes", {})
            reasons = [f"{name}: {outcome['error']}" for name, outcome in outcomes.items() if "error" in outcome]
            raise AirloopError("\n".join([str(error), *reasons]), error.answer) from None

    def unpin(self, nodes: Nodes = "all") -> list[str]:
        """Give nodes that were set by hand back to their run's policy, and return their names."""
        return list(self._call("unpin", [_node_set(nodes)])["nodes"])

    def lease(self, nodes: Nodes, duration: str = "1h") -> JSON:
        """Hold all of the nodes or none, for a time such as "30min"."""
        return self._call("lease", [_node_set(nodes), str(duration)])

    def leases(self) -> dict[str, JSON]:
        """Return the lease of each node that is held, by its name."""
        return {name: node["lease"] for name, node in self._call("lease")["nodes"].items()}

    def release(self, nodes: Nodes = "all") -> list[str]:
        """End your leases, which restores those radios, and return the nodes' names."""
        return list(self._call("release", [_node_set(nodes)])["nodes"])

    def run(
        self,
        experiment: Experiment,
        *,
        overrides: Mapping[str, object] | None = None,
        seed: int | None = None,
        out: PathName | None = None,
    ) -> Run | Sweep:
        """Run an experiment on the controller's nodes, as airloop.run does."""
        # airloop takes an empty address for the default controller.
        controller = self._controller or ""
        return run(experiment, overrides=overrides, seed=seed, out=out, controller=controller, token=self._token)

    def runs(self, limit: int | None = None) -> list[JSON]:
        """List the latest runs, and all that are still going."""
        return list(self._call("runs", options=flags(limit=limit))["runs"])

    def stop(self, run_id: str) -> JSON:
        """Interrupt a run, and return its summary."""
        return self._call("stop", [run_id])

    def fetch(self, run_id: str, out: PathName | None = None) -> Run:
        """Copy a run's results to `out`, by default results/RUN, and open them."""
        return Run(self._call("fetch", [run_id], flags(out=out))["folder"])

    def _call(self, command: str, operands: Sequence[str] = (), options: Sequence[str] = ()) -> JSON:
        all_options = [*options, *flags(controller=self._controller)]
        return _program.call(command, all_options, operands, self._token).answer


def _node_set(nodes: Nodes) -> str:
    text = nodes if isinstance(nodes, str) else ",".join(nodes)
    # Some commands would take no nodes to mean all of them.
    if not text:
        raise ValueError('no nodes were given: name some, or say "all"')
    return text


def _setting_text(value: object) -> str:
    return value if isinstance(value, str) else to_json(value)
