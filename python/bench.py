"""Measures how fast six-node environments step and reset, with random actions."""

import statistics
import time

import airloop

EPISODES = 20
THREE_LINKS = {
    "duration": "15s",
    "nodes": "node[1-6]",
    "layout": {"grid": "10m"},
    "flows": {
        "first": {"transport": "unicast", "source": "node1", "receivers": "node4"},
        "second": {"transport": "unicast", "source": "node2", "receivers": "node5"},
        "third": {"transport": "unicast", "source": "node3", "receivers": "node6"},
    },
    "allocator": {"adjust": ["power", "cw"]},
}
LIGHT_LOAD = {f"flows.{name}.rate": "2Mbps" for name in THREE_LINKS["flows"]}
# Each case is an experiment and its overrides.
CASES = {
    "power-control": ("power-control", {}),
    "three links at 2 Mb/s": (THREE_LINKS, LIGHT_LOAD),
    "three saturated links": (THREE_LINKS, {}),
}


def measure_episode(env: airloop.Env, seed: int) -> tuple[float, float]:
    """Return the seconds that the reset took, and the steps that were made in a second."""
    began = time.perf_counter()
    env.reset(seed=seed)
    reset_s = time.perf_counter() - began

    steps = 0
    truncated = False
    began = time.perf_counter()
    while not truncated:
        _, _, _, truncated, _ = env.step(env.action_space.sample())
        steps += 1
    return reset_s, steps / (time.perf_counter() - began)


def main() -> None:
    for name, (experiment, overrides) in CASES.items():
        with airloop.Env(experiment, overrides=overrides) as env:
            env.action_space.seed(1)
            episodes = [measure_episode(env, seed) for seed in range(1, EPISODES + 1)]
        resets_ms = [1000 * reset_s for reset_s, _ in episodes]
        rates = [rate for _, rate in episodes]
        print(f"{name}, {EPISODES} episodes")
        print(f"  steps a second: median {statistics.median(rates):.0f}, lowest {min(rates):.0f}")
        print(f"  reset: median {statistics.median(resets_ms):.1f} ms, longest {max(resets_ms):.1f} ms")


if __name__ == "__main__":
    main()
