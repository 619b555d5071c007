"""Tune a policy on a twin of a testbed, and then run it unchanged on the testbed.

airloop survey two-links.yaml --controller URL --out lab.csv
python twin.py lab.csv URL
"""

import sys
from pathlib import Path

import airloop

EXPERIMENT = Path(__file__).with_name("two-links.yaml")
RECEIVER_OF = {"a": "b", "c": "d"}
TARGETS_DBM = range(-91, -66, 3)


def control_power(env: airloop.Env, target_dbm: float) -> float:
    """Steer each link's RSSI to a target, at both of its ends. Return the total throughput in Mb/s."""
    seen, info = env.reset(seed=1)
    truncated = False
    while not truncated:
        settings = {}
        for sender, receiver in RECEIVER_OF.items():
            link = env.nodes.index(sender), env.nodes.index(receiver)
            if not seen["power_dbm_known"][link[0]]:
                continue
            # A link that was not heard needs more power.
            change = target_dbm - seen["signal_dbm"][link] if seen["signal_dbm_known"][link] else 3
            power = seen["power_dbm"][link[0]] + change
            settings[sender] = {"power_dbm": power}
            settings[receiver] = {"power_dbm": power}
        seen, _, _, truncated, info = env.step({"nodes": settings})
    flows = info["summary"]["flows"].values()
    return sum(receiver["throughput_bps"] for flow in flows for receiver in flow["receivers"].values()) / 1e6


def main(survey: str, controller: str) -> None:
    medium = {"model": "wifi", "survey": Path(survey).absolute()}
    with airloop.Env(EXPERIMENT, overrides={"medium": medium}) as twin:
        predicted = {target: control_power(twin, target) for target in TARGETS_DBM}
    best = max(predicted, key=predicted.__getitem__)
    print(f"The twin does best with a target of {best} dBm: {predicted[best]:.2f} Mb/s")

    with airloop.Env(EXPERIMENT, controller=controller) as testbed:
        print(f"The testbed gives {control_power(testbed, best):.2f} Mb/s")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit("usage: python twin.py SURVEY URL")
    main(*sys.argv[1:])
