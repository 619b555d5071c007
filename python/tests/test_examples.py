import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import airloop

EXAMPLES = Path(__file__).parents[1] / "examples"
MANUAL = Path(__file__).parents[2] / "docs" / "python.md"


def run_example(name, *arguments):
    """Run an example as a user would, and return the throughputs that it prints, in Mb/s."""
    printed = subprocess.check_output([sys.executable, EXAMPLES / name, *arguments], text=True, timeout=120)
    return [float(figure) for figure in re.findall(r"([\d.]+) Mb/s", printed)]


@pytest.mark.parametrize("name", ["bandit.py", "twin.py"])
def test_an_example_is_short(name):
    assert len((EXAMPLES / name).read_text().splitlines()) < 60


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_bandit_ends_within_a_tenth_of_the_best_fixed_window(seed):
    experiment = runpy.run_path(str(EXAMPLES / "bandit.py"))["EXPERIMENT"]
    windows = [2**exponent - 1 for exponent in range(1, 11)]
    fixed = {"allocator": None, "duration": "7s", "measure_from": "1s", "sweep": {"radio.cw": windows}}
    table = airloop.run(experiment, overrides=fixed, seed=seed).table
    fixed_mbps = table.query("metric == 'throughput_bps'").set_index("radio.cw")["mean"] / 1e6

    (learnt_mbps,) = run_example("bandit.py", str(seed))

    assert learnt_mbps >= 0.9 * fixed_mbps.max()
    assert fixed_mbps["15"] < 0.5 * fixed_mbps.max(), "the window at the start leaves nothing to learn"


def test_a_policy_that_was_tuned_on_a_twin_does_as_well_on_the_testbed(start_testbed, monkeypatch):
    experiment = EXAMPLES / "two-links.yaml"
    testbed = start_testbed(experiment, 4)
    monkeypatch.setenv("AIRLOOP_TOKEN", testbed.token)
    quick = ["--powers=0dBm,4dBm,8dBm,12dBm,20dBm", "--frames=50"]
    subprocess.check_call(["airloop", "survey", experiment, "--controller", testbed.url, "--out=lab.csv", *quick])
    flows = airloop.run(experiment, overrides={"allocator": None}).summary["flows"].values()
    full_power_mbps = sum(one["throughput_bps"] for flow in flows for one in flow["receivers"].values()) / 1e6

    twin_mbps, testbed_mbps = run_example("twin.py", "lab.csv", testbed.url)

    assert testbed_mbps == pytest.approx(twin_mbps, rel=0.2)
    assert testbed_mbps > 1.3 * full_power_mbps


def test_the_manual_can_be_followed(start_testbed, monkeypatch):
    testbed = start_testbed("power-control", 6)
    monkeypatch.setenv("AIRLOOP_TOKEN", testbed.token)
    blocks = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    assert blocks
    script = "\n".join(blocks).replace("https://console.lab.example:8780", testbed.url)

    finished = subprocess.run([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True, timeout=120)

    assert finished.returncode == 0, finished.stderr
