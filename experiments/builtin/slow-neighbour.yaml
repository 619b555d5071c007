# 802.11 shares frames, not time: when one station drops to 6 Mb/s, the other is slowed as much.
version: 1
name: slow-neighbour
duration: 10s
measure_from: 5s

nodes:
  ap: {at: [0, 0], mode: ap}
  fast: {at: [5, 0]}
  slow: {at: [0, 5]}

radio: {mode: station, ssid: anomaly, channel: 36, rate: 54Mbps}

flows:
  from-fast: {transport: unicast, source: fast, receivers: ap}
  from-slow: {transport: unicast, source: slow, receivers: ap}

events:
  - {at: 4s, node: slow, rate: 6Mbps}
