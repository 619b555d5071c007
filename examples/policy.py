#!/usr/bin/env python3
"""A hill climber for airloop: try a random step, and keep it unless things got worse.

airloop run power-control --virtual --set allocator.method=external \
    --set 'allocator.command=[python3, examples/policy.py]'
"""
import json
import random
import sys

random.seed(1)
best, best_rate = None, 0.0

for line in sys.stdin:
    seen = json.loads(line)
    nodes = {name: node for name, node in seen["nodes"].items() if "power_range_dbm" in node}
    counts = [flow["counts"].get(name) for flow in seen["flows"].values() for name in flow["receivers"]
              if not seen["nodes"][name].get("gone")]
    if not counts or None in counts:  # A missing report is no data, not zero.
        print("{}", flush=True)
        continue

    rate = min(sum(c["innovative"].values()) / c["lacking_s"] if c["lacking_s"] else 1e9 for c in counts)
    best_rate *= 0.99  # So that one lucky count does not stand for ever.
    if rate >= best_rate:
        best, best_rate = {name: node["power_dbm"] for name, node in nodes.items()}, rate

    trial = dict(best)
    if best_rate < 0.9 * min(flow["ceiling_pps"] for flow in seen["flows"].values()):
        trial = {name: power + random.choice([-1, 0, 1]) for name, power in best.items()}
    print(json.dumps({"nodes": {name: {"power_dbm": power} for name, power in trial.items()}}), flush=True)
