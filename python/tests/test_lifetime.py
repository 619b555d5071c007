"""No process outlives its environment, and no setting outlives its policy."""

import gc
import os
import signal

import gymnasium
import pytest
from processes import airloops, interpreter, wait_until

import airloop


def test_closing_ends_the_process_and_a_reset_starts_another():
    env = airloop.Env("power-control")
    for _ in range(2):
        env.reset(seed=1)
        assert len(airloops("step")) == 1
        env.close()
        assert airloops("step") == []
    env.close()


def test_collection_ends_the_process():
    env = airloop.Env("power-control")
    env.reset(seed=1)
    assert len(airloops("step")) == 1
    del env
    gc.collect()
    assert airloops("step") == []


def test_the_death_of_the_process_is_an_error_from_which_a_reset_recovers():
    with airloop.Env("power-control") as env:
        first = env.reset(seed=1)[1]
        (pid,) = airloops("step")
        os.kill(pid, signal.SIGKILL)
        with pytest.raises(airloop.AirloopError, match="signal 9"):
            env.step({})
        with pytest.raises(gymnasium.error.ResetNeeded):
            env.step({})
        assert env.reset(seed=1)[1] == first


def test_a_killed_interpreter_leaves_no_process_though_a_fork_of_it_lives():
    script = """
        import os, sys, airloop
        env = airloop.Env("power-control")
        env.reset(seed=1)
        if os.fork() == 0:
            print("ready")
        sys.stdin.read()
    """
    with interpreter(script) as python:
        assert python.stdout.readline() == "ready\n"
        assert len(airloops("step")) == 1
        python.kill()
        wait_until(lambda: not airloops("step"))


def test_a_killed_interpreter_leaves_no_process_of_its_vector_workers():
    script = """
        import sys, gymnasium, airloop
        vector = gymnasium.vector.AsyncVectorEnv([lambda: airloop.Env("power-control")] * 2, context="fork")
        vector.reset(seed=1)
        print("ready")
        sys.stdin.read()
    """
    with interpreter(script) as python:
        assert python.stdout.readline() == "ready\n"
        assert len(airloops("step")) == 2
        python.kill()
        wait_until(lambda: not airloops("step"))


def test_a_fork_gets_a_process_of_its_own():
    script = """
        import os, sys, airloop
        env = airloop.Env("power-control")
        env.reset(seed=1)
        if os.fork() == 0:
            env.reset(seed=1)
            print(env.step({})[4])
            sys.exit()
        os.wait()
        print(env.step({})[4])
    """
    with interpreter(script) as python:
        child, parent = python.stdout.read().splitlines()
        assert python.wait() == 0
    assert child == parent
    assert airloops("step") == []
