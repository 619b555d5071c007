import json
import signal
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from processes import airloops, interpreter, wait_until

import airloop


def test_a_run_gives_its_summary_and_metrics(pair):
    result = airloop.run(pair, seed=np.int64(7))

    assert result.summary["seed"] == 7
    assert result.summary["testbed"] == "virtual"
    assert result.folder.parent == Path("results").absolute()
    assert list(result.metrics.columns) == ["time_s", "metric", "node", "flow", "peer", "value"]
    throughput = result.metrics.query("metric == 'throughput_pps' and node == 'b'")
    assert throughput.value.mean() == pytest.approx(100, rel=0.05)
    assert throughput.peer.isna().all()
    assert airloop.load(result.folder).metrics.equals(result.metrics)
    assert list(Path().glob(".airloop-*")) == []


def test_overrides_change_and_remove_keys():
    overrides = {"duration": "1s", "allocator": None, "radio.power": "3dBm", "nodes.node1.at": np.array([1.5, 2])}
    summary = airloop.run("power-control", overrides=overrides).summary

    assert summary["elapsed_s"] == 1
    assert {node["power_dbm"] for node in summary["nodes"].values()} == {3}


def test_emulated_nodes_can_run_in_real_time(pair):
    assert airloop.run(pair, overrides={"duration": "0.5s"}, virtual=False).summary["testbed"] == "emulated"


def test_paths_may_look_like_flags_or_shell_commands(pair):
    file = Path("--help; $(touch x).json")
    file.write_text(json.dumps(pair))

    assert airloop.run(file, out="-o 'a b'").folder.name == "-o 'a b'"
    assert not Path("x").exists()


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.text("ab01 -:#[]{},'\"\\=$*&!é😀", min_size=1, max_size=12).map(str.strip).filter(bool))
@example("null")
def test_text_in_an_override_stays_text(pair, name):
    with tempfile.TemporaryDirectory() as out:
        assert airloop.run(pair, overrides={"name": name}, out=out).summary["name"] == name


@pytest.mark.parametrize("names", [["NA", "null"], ["007", "1e3"]])
def test_names_stay_text_in_frames(names):
    flow = {"transport": "broadcast", "source": names[0], "receivers": names[1], "rate": "10pps"}
    sweep = airloop.run({"duration": "1s", "repeat": 2, "nodes": names, "flows": {"nan": flow}})

    assert set(sweep.metrics.node) == set(names)
    assert set(sweep.metrics.flow.dropna()) == {"nan"}
    assert set(sweep.table.node) == {names[1]}


def test_a_dict_finds_its_inputs_in_the_working_folder(pair):
    Path("places.csv").write_text("name,x,y\na,0,0\nb,5000,0\n")
    pair["flows"]["f"]["transport"] = "broadcast"
    summary = airloop.run(pair, overrides={"nodes": ["a", "b"], "positions": Path("places.csv")}).summary

    assert summary["flows"]["f"]["receivers"]["b"]["delivered_packets"] == 0


def test_a_sweep_labels_its_runs(pair):
    axes = {"medium.noise": ["-95dBm", "-94dBm"], "flows.f.rate": ["40pps", "80pps", "120pps"]}
    airloop.run({**pair, "sweep": axes, "repeat": 2}, out="sweep")
    sweep = airloop.load("sweep")

    assert list(sweep.runs) == [(point, repetition) for point in range(1, 7) for repetition in (1, 2)]
    assert sweep.runs[6, 2].summary["seed"] == 2
    for frame, column in (sweep.table, "mean"), (sweep.metrics, "value"):
        means = frame.query("metric == 'throughput_pps'").groupby(list(axes))[column].mean()
        assert len(means) == 6
        for (noise, rate), mean in means.items():
            assert noise in axes["medium.noise"]
            assert mean == pytest.approx(int(rate.removesuffix("pps")), rel=0.05)


def test_one_repetition_has_no_confidence_interval(pair):
    assert airloop.run({**pair, "sweep": {"radio.cw": [15, 31]}}).table.ci95.isna().all()


def test_a_row_that_was_cut_short_is_left_out(pair):
    whole = airloop.run(pair, out="run").metrics
    with open("run/metrics.csv", "a") as file:
        file.write("2.1,throughput_pps,b,f,,10")

    assert airloop.load("run").metrics.equals(whole)


def test_errors_carry_the_message_of_airloop(pair):
    with pytest.raises(airloop.AirloopError, match=r"^--set radio\.power=10: .*dBm"):
        airloop.run(pair, overrides={"radio.power": 10})
    with pytest.raises(airloop.AirloopError, match=r"^no such file"):
        airloop.run("-nothing")


def test_a_failed_run_raises_with_its_summary():
    with pytest.raises(airloop.AirloopError) as raised:
        airloop.run("power-control", overrides={"allocator": {"method": "external", "command": ["false"]}})

    assert raised.value.answer["status"] == "failed"
    assert raised.value.answer["error"] in str(raised.value)


def test_a_missing_program_is_explained(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(airloop.AirloopError, match="not on the PATH"):
        airloop.run("power-control")


def test_only_frames_need_pandas(pair, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    result = airloop.run(pair)

    assert result.summary["status"] == "completed"
    with pytest.raises(ImportError, match="pip install pandas"):
        len(result.metrics)


@pytest.mark.parametrize(
    ("summary", "message"),
    [(None, "not a results folder"), ("{", "not a results folder"), ('{"version": 2}', "has version 2")],
)
def test_other_folders_are_refused(summary, message):
    if summary is not None:
        Path("summary.json").write_text(summary)
    with pytest.raises(airloop.AirloopError, match=message):
        airloop.load(".")


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_run_stops_with_its_interpreter(pair, ending):
    script = f"""
        import signal, airloop
        signal.signal(signal.SIGINT, signal.default_int_handler)
        airloop.run({pair}, overrides={{"duration": "2min"}}, virtual=False, out="run")
    """
    with interpreter(script) as python:
        wait_until(Path("run/metrics.csv").exists)
        assert len(airloops("run")) == 1
        python.send_signal(ending)
        wait_until(lambda: not airloops("run"))
