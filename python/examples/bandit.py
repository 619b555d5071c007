"""A bandit learns the contention window for 20 saturated stations: python bandit.py [SEED]"""

import sys

import numpy as np

import airloop

EXPERIMENT = {
    "name": "bandit",
    "duration": "30s",
    "measure_from": "24s",
    "nodes": ["listener", "station[1-20]"],
    "radio": {"channel": 36, "rate": "6Mbps", "cw": 15},
    "flows": {"load": {"transport": "broadcast", "source": "station[1-20]", "receivers": "listener"}},
    "allocator": {"adjust": ["cw"], "objective": "total", "interval": "200ms"},
}
EXPLORATION_MBPS = 0.3  # About how far one round's reward may be from its window's mean.


def learn(seed: int) -> tuple[int, float]:
    """Play UCB1 (Auer et al., 2002). Return the favourite window, and the throughput of the last 6 s in b/s."""
    with airloop.Env(EXPERIMENT) as env:
        stations = [node for node in env.nodes if node != "listener"]
        windows = env.choices[stations[0]]["cw"]
        plays = np.zeros(len(windows))
        rewards = np.zeros(len(windows))
        env.reset(seed=seed)
        truncated = False
        while not truncated:
            if plays.all():
                bonus = EXPLORATION_MBPS * np.sqrt(2 * np.log(plays.sum()) / plays)
                arm = np.argmax(rewards / plays + bonus)
            else:
                arm = np.argmin(plays)
            env.record("window", windows[arm])
            answer = {"nodes": {station: {"cw": windows[arm]} for station in stations}}
            _, reward, _, truncated, info = env.step(answer)
            plays[arm] += 1
            rewards[arm] += reward
    listener = info["summary"]["flows"]["load"]["receivers"]["listener"]
    return int(windows[np.argmax(plays)]), listener["throughput_bps"]


if __name__ == "__main__":
    window, throughput_bps = learn(seed=int(sys.argv[1]) if len(sys.argv) > 1 else 1)
    print(f"The bandit settled on cw {window}, and ended at {throughput_bps / 1e6:.2f} Mb/s.")
