# A sweep of power and backoff on a line of 802.11 relays, five times over, with error bars.
version: 1
name: power-sweep
duration: 3s
measure_from: 1s

nodes:
  source: {at: [0, 0]}
  relay1: {at: [12, 3]}
  relay2: {at: [24, -3]}
  sink: {at: [36, 0]}

radio: {rate: 18Mbps}
medium: {model: wifi, shadowing: 2dB}

flows:
  file: {transport: coded, source: source, receivers: sink, generation: 16}

sweep:
  radio.power: {from: 4dBm, to: 20dBm, step: 4dB}
  radio.backoff: [0.1ms, 1ms, 3ms]
repeat: 5
