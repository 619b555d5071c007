name: stored
duration: 2s
measure_from: 1s
nodes:
  a: {at: [0, 0]}
  b: {at: [10, 0]}
  c: {at: [20, 0]}
radio:
  power: 10dBm
flows:
  f:
    transport: coded
    source: a
    receivers: c
    send_rate: 200pps
    generation: 8
    packet_size: 1000B
    window: 8
version: 1
seed: 1
wait: 10s
medium:
  model: wifi
  max_power: 20dBm
  path_loss_exponent: 3
  floor_loss: 11dB
  noise: -94dBm
  carrier_sense: -82dBm
