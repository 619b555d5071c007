# Two streams meet at a hub, and the radios on its two sides are hidden from each other. The
# controller measures the links, finds routes, and has the hops take turns. One relay fails on the way.
version: 1
name: routes
duration: 30s

nodes:
  west: {at: [0, 0]}
  north: {at: [28, 6]}
  south: {at: [29, -12]}
  hub: {at: [58, 0]}
  east: {at: [88, 0]}

radio: {power: 20dBm, rate: 18Mbps, channel: 36}

flows:
  long: {transport: multirate, source: west, receivers: hub, utility: log}
  short: {transport: multirate, source: east, receivers: hub, utility: log}

events:
  - {at: 10s, node: north, down: true}
