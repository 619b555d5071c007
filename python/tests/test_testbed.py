"""An environment on a controller's nodes."""

import pytest
from processes import airloops, command_line, interpreter, wait_until

import airloop

LOW_POWER = {"nodes": {"a": {"power_dbm": 3}}}


def power_of_a(testbed):
    return testbed.bob.nodes()["a"].get("power_dbm")


def wait_until_restored_and_free(testbed):
    wait_until(lambda: power_of_a(testbed) == 20 and not testbed.bob.leases())


def test_an_episode_holds_its_nodes_until_it_is_closed(testbed, pair):
    with airloop.Env(pair, overrides={"duration": "2min"}, controller=testbed.url, token=testbed.token) as env:
        env.reset(seed=1)
        env.step(LOW_POWER)
        assert env.step({})[0]["power_dbm"].tolist() == [3, 20]
        assert testbed.bob.leases()["a"]["holder"] == "alice"
        (pid,) = airloops("step")
        assert testbed.token not in " ".join(command_line(pid))
    wait_until_restored_and_free(testbed)


def test_another_users_lease_is_respected(testbed, pair):
    testbed.bob.lease("a")
    with (
        pytest.raises(airloop.AirloopError, match="held by bob"),
        airloop.Env(pair, controller=testbed.url, token=testbed.token) as env,
    ):
        env.reset()


def test_radios_are_restored_when_the_interpreter_is_killed(testbed, pair, monkeypatch):
    monkeypatch.setenv("AIRLOOP_TOKEN", testbed.token)
    script = f"""
        import airloop
        env = airloop.Env({pair}, overrides={{"duration": "2min"}}, controller="{testbed.url}")
        env.reset()
        while True:
            env.step({LOW_POWER})
    """
    with interpreter(script) as python:
        wait_until(lambda: power_of_a(testbed) == 3)
        python.kill()
        wait_until_restored_and_free(testbed)
    wait_until(lambda: not airloops("step"))


def test_radios_are_restored_when_the_policy_falls_silent(testbed, pair):
    overrides = {"duration": "2min", "allocator.timeout": "2s"}
    with airloop.Env(pair, overrides=overrides, controller=testbed.url, token=testbed.token) as env:
        env.reset(seed=1)
        env.step(LOW_POWER)
        assert env.step({})[0]["power_dbm"][0] == 3

        wait_until(lambda: power_of_a(testbed) == 20)

        with pytest.raises(airloop.AirloopError, match="answer"):
            env.step({})
        assert env.reset(seed=1)[0]["power_dbm"][0] == 20
