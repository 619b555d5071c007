"""The arrays for traffic that only apps make, which run in real time and need more than this package."""

from airloop._observations import Observations


def arrays(*traffic):
    return Observations(["a", "b"]).arrays({"nodes": {}, "traffic": traffic})


def test_a_senders_own_figure_counts_only_where_no_receiver_has_one():
    seen = arrays(
        {"from": "a", "to": "b", "throughput_bps": 900},
        {"from": "a", "to": "b", "throughput_bps": 1000, "delay_s": 0.5, "echo": True},
    )

    assert seen["throughput_bps"][0, 1] == 900
    assert seen["delay_s"][0, 1] == 0.5


def test_a_sum_with_an_unknown_part_is_unknown():
    seen = arrays({"from": "a", "to": "b", "throughput_bps": 900}, {"from": "a", "to": "b"})

    assert not seen["throughput_bps_known"].any()


def test_traffic_with_one_known_end_is_on_the_diagonal():
    seen = arrays({"to": "b", "throughput_bps": 900}, {"from": "a", "throughput_bps": 0})

    assert seen["throughput_bps"].tolist() == [[0, -1], [-1, 900]]


def test_ping_and_iperf_between_two_nodes_each_give_their_own_figures():
    seen = arrays(
        {"kind": "app", "from": "a", "to": "b", "throughput_bps": 900, "loss": 0.25},
        {"kind": "app", "from": "a", "to": "b", "delay_s": 0.5},
    )

    assert [seen[field][0, 1] for field in ("throughput_bps", "loss", "delay_s")] == [900, 0.25, 0.5]
