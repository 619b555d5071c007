# A station walks away from its access point. Rate control steps down as the signal fades, until the link is lost.
version: 1
name: walk-away
duration: 55s
measure_from: 0s

nodes:
  ap: {at: [0, 0], mode: ap}
  walker: {at: [2, 0], mode: station}

radio: {ssid: lab, channel: 6, standard: n, power: 15dBm}

flows:
  down: {transport: unicast, source: ap, receivers: walker, packet_size: 1400B}

events:
  - {at: 2s, node: walker, move: [75, 0], speed: 1.4m/s}
