import contextlib
import json
import os
import subprocess
import types

import pytest
from hypothesis import settings
from processes import wait_until

import airloop

settings.register_profile("repeatable", derandomize=True, database=None, deadline=None, max_examples=25)
settings.load_profile("repeatable")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Keep a test away from the developer's files, logins and controllers."""
    monkeypatch.chdir(tmp_path)
    for name in list(os.environ):
        if name.startswith("AIRLOOP_"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("AIRLOOP_HOME", str(tmp_path / "home"))


@pytest.fixture
def pair():
    """A short experiment in which one node sends 100 packets of 1000 bytes a second to another."""
    return {
        "duration": "2s",
        "nodes": {"a": {"at": [0, 0]}, "b": {"at": [5, 0]}},
        "flows": {"f": {"transport": "unicast", "source": "a", "receivers": "b", "rate": "100pps"}},
    }


@pytest.fixture
def start_testbed(tmp_path):
    """Give a function that starts a controller on loopback, with an experiment's nodes and two users."""
    home = tmp_path / "operator"
    environment = {**os.environ, "AIRLOOP_HOME": str(home)}
    servers = contextlib.ExitStack()

    def serve(*arguments):
        server = subprocess.Popen(["airloop", *arguments], env=environment, stdout=subprocess.DEVNULL)
        servers.callback(server.wait)
        servers.callback(server.terminate)

    def add_user(name):
        return json.loads(subprocess.check_output(["airloop", "token", "add", name, "--json"], env=environment))

    def start(experiment, node_count):
        if isinstance(experiment, dict):
            (tmp_path / "testbed.json").write_text(json.dumps(experiment))
            experiment = tmp_path / "testbed.json"
        serve("controller", "--http=127.0.0.1:0", "--mqtt=127.0.0.1:0")
        wait_until((home / "controller.json").exists)
        serve("emulate", experiment)
        alice = add_user("alice")
        client = airloop.Client(alice["url"], token=alice["token"])
        wait_until(lambda: sum(node["online"] for node in client.nodes().values()) == node_count)
        other = airloop.Client(alice["url"], token=add_user("bob")["token"])
        return types.SimpleNamespace(url=alice["url"], token=alice["token"], alice=client, bob=other)

    with servers:
        yield start


@pytest.fixture
def testbed(start_testbed, pair):
    return start_testbed(pair, 2)
