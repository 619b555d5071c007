name: stored
duration: 1s
measure_from: 0s
nodes:
  a: {at: [0, 0]}
  b: {at: [10, 0]}
  c: {at: [20, 0]}
radio:
  power: 10dBm
flows:
  f: {transport: coded, source: a, receivers: c, send_rate: 200pps, generation: 8}
sweep:
  radio.power: [5dBm, 10dBm]
