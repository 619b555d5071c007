import functools
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st

import airloop

SHORT = {"duration": "1s"}


@pytest.fixture
def env(pair):
    allocator = {"adjust": ["power", "cw", "rate"], "interval": "200ms"}
    with airloop.Env(pair, overrides={"allocator": allocator}, out="episodes") as env:
        yield env


def finish(env, action):
    """Repeat an action until the episode ends, and return what each step gave."""
    steps = [env.step(action)]
    while not (steps[-1][2] or steps[-1][3]):
        steps.append(env.step(action))
    return steps


def play(env, seed):
    """Return the observations and rewards of an episode with the same random actions each time."""
    env.action_space.seed(0)
    history = [env.reset(seed=seed)[0]]
    truncated = False
    while not truncated:
        observation, reward, _, truncated, _ = env.step(env.action_space.sample())
        assert observation in env.observation_space
        history.append((observation, reward))
    return history


def test_gymnasium_has_no_complaint():
    with airloop.Env("power-control") as env, warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env, skip_render_check=True)


def test_gymnasium_can_make_it():
    spec = gymnasium.envs.registration.EnvSpec("PowerControl-v0", "airloop:Env", kwargs={"experiment": "power-control"})
    with gymnasium.wrappers.FlattenObservation(gymnasium.make(spec)) as env:
        check_env(env.unwrapped)
        assert env.reset(seed=1)[0].shape == (2 * (5 * 6 + 10 * 6 * 6),)


def test_a_seed_repeats_an_episode():
    with airloop.Env("power-control", overrides=SHORT) as one, airloop.Env("power-control", overrides=SHORT) as other:

        @settings(max_examples=8)
        @given(st.integers(0, 2**32))
        def check(seed):
            first = play(one, seed)
            assert not data_equivalence(first, play(other, seed + 1), exact=True)
            assert data_equivalence(first, play(other, seed), exact=True)

        check()


def test_later_seeds_follow_from_the_first(env):
    def seeds():
        return [env.reset(seed=5)[1]["seed"], env.reset()[1]["seed"], env.reset()[1]["seed"]]

    assert seeds() == seeds()
    assert len(set(seeds())) == 3


def test_an_action_is_read_back(env):
    assert sorted(env.action_entries) == [(node, key) for node in "ab" for key in ("cw", "power_dbm", "rate_bps")]
    env.reset(seed=1)
    env.action_space.seed(1)
    for _ in range(5):
        action = env.action_space.sample()
        observation = env.step(action)[0]
        for (node, setting), index in zip(env.action_entries, action, strict=True):
            assert observation[setting][env.nodes.index(node)] == env.choices[node][setting][index]


def test_rows_are_senders_and_unknown_values_are_marked(env):
    env.reset(seed=1)
    env.step({})
    observation, reward, _, _, info = env.step({})

    assert observation["throughput_bps_known"].tolist() == [[0, 1], [0, 0]]
    assert observation["throughput_bps"][0, 1] == pytest.approx(800_000, rel=0.1)
    assert observation["throughput_bps"][1, 0] == -1
    assert -90 < observation["signal_dbm"][0, 1] < 0
    assert observation["signal_dbm"][0, 0] == -200
    assert reward == pytest.approx(0.8, rel=0.1)
    assert reward == info["observation"]["value_bps"] / 1e6


def test_flows_with_the_same_ends_are_added(pair):
    with airloop.Env(pair, overrides={"flows.g": pair["flows"]["f"]}) as env:
        env.reset(seed=1)
        assert env.step({})[0]["throughput_bps"][0, 1] == pytest.approx(1_600_000, rel=0.1)


def test_a_silent_node_does_not_look_like_no_throughput(pair):
    with airloop.Env(pair, overrides={"control": {"loss": 0.2}, "duration": "10s"}) as env:
        env.reset(seed=1)
        steps = finish(env, {})
    unknown = [index for index, step in enumerate(steps) if index > 0 and not step[4]["objective_known"]]

    assert unknown
    for index in unknown:
        assert steps[index][1] == steps[index - 1][1]


def test_the_reward_may_be_the_users(pair):
    with airloop.Env(pair, reward=lambda seen: -seen["nodes"]["a"]["power_dbm"]) as env:
        env.reset(seed=1)
        assert env.step({"nodes": {"a": {"power_dbm": np.float32(7)}}})[1] == -7


def test_an_episode_leaves_results_with_the_policys_metrics(env):
    env.reset(seed=4)
    env.record("regret", np.float32(0.5))
    env.step({"metrics": {"epsilon": 0.25}})
    _, _, terminated, truncated, info = finish(env, {})[-1]

    assert (terminated, truncated) == (False, True)
    result = airloop.load(info["folder"])
    assert result.summary == info["summary"]
    assert result.summary["seed"] == 4
    assert result.metrics[result.metrics.metric == "policy_regret"].value.tolist() == [0.5]
    assert result.metrics[result.metrics.metric == "policy_epsilon"].value.tolist() == [0.25]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step({})


def test_environments_can_share_a_folder(pair):
    with airloop.Env(pair, out="episodes") as one, airloop.Env(pair, out="episodes") as other:
        one.reset(seed=1)
        other.reset(seed=2)
        folders = [finish(env, {})[-1][4]["folder"] for env in (one, other)]

    assert [airloop.load(folder).summary["seed"] for folder in folders] == [1, 2]


def test_other_flags_reach_airloop(pair):
    with airloop.Env(pair, overrides=SHORT, arguments=["--real-time"]) as env:
        env.reset(seed=1)
        _, _, _, truncated, info = finish(env, {})[-1]

    assert truncated
    assert info["summary"]["testbed"] == "emulated"


def test_an_event_terminates_an_episode(pair):
    with airloop.Env(pair, overrides={"events": [{"at": "1s", "end": True}]}) as env:
        env.reset(seed=1)
        assert finish(env, {})[-1][2:4] == (True, False)


def test_a_bad_action_leaves_the_episode_waiting(env):
    began_s = env.reset(seed=1)[1]["observation"]["time_s"]
    with pytest.raises(airloop.AirloopError, match="nobody"):
        env.step({"nodes": {"nobody": {"cw": 31}}})
    for action in [0], [0.5] * 6, [-1] * 6, [1000] * 6, {"nodes": {"a": {"power_dbm": np.nan}}}:
        with pytest.raises(ValueError):
            env.step(action)
    with pytest.raises(ValueError, match="finite"):
        env.record("regret", np.inf)

    assert env.step({})[4]["observation"]["time_s"] == pytest.approx(began_s + 0.2, abs=0.01)


def test_a_step_needs_a_reset(env):
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step({})


def test_a_bad_experiment_is_refused_at_once():
    with pytest.raises(airloop.AirloopError, match="no such file"):
        airloop.Env("--nothing")
    with pytest.raises(airloop.AirloopError, match="volume"):
        airloop.Env("power-control", overrides={"allocator.adjust": ["volume"]})


@pytest.mark.parametrize("kind", ["sync", "fork", "spawn"])
def test_a_vector_environment_gives_what_single_ones_do(kind):
    make = functools.partial(airloop.Env, "power-control", overrides=SHORT)
    if kind == "sync":
        vector = gymnasium.vector.SyncVectorEnv([make] * 2)
    else:
        vector = gymnasium.vector.AsyncVectorEnv([make] * 2, context=kind)
    actions = np.full((2, 6), 10)
    try:
        vector.reset(seed=[3, 4])
        # This goes on into a second episode.
        rewards = np.array([vector.step(actions)[1] for _ in range(10)])
    finally:
        vector.close()

    with make() as single:
        for column, seed in enumerate([3, 4]):
            single.reset(seed=seed)
            expected = [step[1] for step in finish(single, actions[0])]
            assert rewards[: len(expected), column].tolist() == expected
