# Two saturated senders, each with a listener, for the tests to arrange.
duration: 2s
measure_from: 0s
nodes: [a, b, c, d]
radio: {channel: 36, rate: 6Mbps}
flows:
  one: {transport: broadcast, source: a, receivers: b}
  two: {transport: broadcast, source: c, receivers: d}
