from concurrent.futures import ThreadPoolExecutor

import pytest
from processes import airloops, command_line, wait_until

import airloop


def test_settings_are_read_back_and_restored(testbed):
    applied = testbed.alice.set(["a", "b"], power="31dBm", cw=31)

    assert applied["a"]["power_dbm"] == 20
    assert testbed.alice.nodes("b")["b"]["cw"] == 31
    assert testbed.alice.unpin() == []
    assert testbed.alice.release() == ["a", "b"]
    wait_until(lambda: testbed.alice.nodes()["b"].get("cw") != 31)


def test_a_lease_keeps_others_out(testbed):
    assert testbed.alice.lease("a", "5min")["nodes"] == ["a"]
    assert {name: lease["holder"] for name, lease in testbed.bob.leases().items()} == {"a": "alice"}

    with pytest.raises(airloop.AirloopError, match="held by alice"):
        testbed.bob.lease("all")
    with pytest.raises(airloop.AirloopError, match=r"not every setting.*\na: .*held by alice") as raised:
        testbed.bob.set("all", power="5dBm")
    assert "held by alice" in raised.value.answer["nodes"]["a"]["error"]
    assert raised.value.answer["nodes"]["b"]["power_dbm"] == 5


def test_no_nodes_are_not_all_nodes():
    with pytest.raises(ValueError, match="no nodes"):
        airloop.Client().release([])


def test_the_token_says_who_you_are(testbed):
    assert testbed.bob.status()["you"]["name"] == "bob"
    with pytest.raises(airloop.AirloopError, match="token"):
        airloop.Client(testbed.url, token="wrong").nodes()


def test_a_run_is_listed_and_fetched(testbed, pair):
    result = testbed.alice.run(pair, overrides={"duration": "1s"})

    assert result.summary["owner"] == "alice"
    (listed,) = testbed.bob.runs(limit=5)
    assert testbed.bob.fetch(listed["id"], "copy").metrics.equals(result.metrics)


def test_a_run_can_be_stopped_and_shows_no_token(testbed, pair):
    with ThreadPoolExecutor() as pool:
        running = pool.submit(testbed.alice.run, pair, overrides={"duration": "40s"})
        (listed,) = wait_until(lambda: [run for run in testbed.alice.runs() if run["state"] == "running"])
        (pid,) = airloops("run")

        assert testbed.token not in " ".join(command_line(pid))
        assert testbed.alice.stop(listed["id"])["status"] == "interrupted"
        assert "interrupted" in str(running.exception())
