# Two multicasts compete for the wire from a to b. Node a must drop the packets that would be
# lost further on, on two wires that it cannot see and whose capacity steps down.
version: 1
name: shared-link
duration: 100s
measure_from: 0s

nodes: [s1, s2, a, b, c, d, e]

wires:
  - {between: [s1, a], capacity: 100pps}
  - {between: [s2, a], capacity: 100pps}
  - {between: [a, b], capacity: 100pps}
  - {between: [b, c], capacity: 100pps}
  - {between: [b, d], capacity: 100pps}
  - {between: [b, e], capacity: 100pps}

flows:
  one: {transport: multirate, source: s1, receivers: [b, c], rate: 100pps, packet_size: 1000B}
  two: {transport: multirate, source: s2, receivers: [b, d, e], rate: 100pps, packet_size: 1000B}

scheduler: {policy: mmt, slot: 10ms, v: 25, drop_batch: 5, placement: nodes}

events:
  - {at: 10s, wire: [b, d], capacity: 90pps}
  - {at: 10s, wire: [b, e], capacity: 90pps}
  - {at: 20s, wire: [b, d], capacity: 80pps}
  - {at: 20s, wire: [b, e], capacity: 80pps}
  - {at: 30s, wire: [b, d], capacity: 70pps}
  - {at: 30s, wire: [b, e], capacity: 70pps}
  - {at: 40s, wire: [b, d], capacity: 60pps}
  - {at: 40s, wire: [b, e], capacity: 60pps}
  - {at: 50s, wire: [b, d], capacity: 50pps}
  - {at: 50s, wire: [b, e], capacity: 50pps}
  - {at: 60s, wire: [b, d], capacity: 40pps}
  - {at: 60s, wire: [b, e], capacity: 40pps}
  - {at: 70s, wire: [b, d], capacity: 30pps}
  - {at: 70s, wire: [b, e], capacity: 30pps}
  - {at: 80s, wire: [b, d], capacity: 20pps}
  - {at: 80s, wire: [b, e], capacity: 20pps}
  - {at: 90s, wire: [b, d], capacity: 10pps}
  - {at: 90s, wire: [b, e], capacity: 10pps}
