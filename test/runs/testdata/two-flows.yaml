# Two flows share the wire from s to a, and the second is worth three times the first.
duration: 20s
nodes: [s, a, b, c]
wires:
  - {between: [s, a], capacity: 500pps}
  - {between: [a, b], capacity: 500pps}
  - {between: [a, c], capacity: 500pps}
flows:
  one: {transport: multirate, source: s, receivers: b, rate: 500pps, packet_size: 16B, utility: log}
  two: {transport: multirate, source: s, receivers: c, rate: 500pps, packet_size: 16B, utility: log, weight: 3}
