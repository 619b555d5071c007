name: stored
duration: 2s
measure_from: 1s
nodes: [a, b, c]
radio:
  power: 10dBm
medium:
  model: wifi
  survey: survey.csv
  max_power: 20dBm
  path_loss_exponent: 3
  floor_loss: 11dB
  noise: -94dBm
  carrier_sense: -82dBm
  survey_digest: sha256-522d354f61982b42
allocator:
  method: broyden
  interval: 500ms
  adjust: power
  placement: controller
wires: [{between: [a, b], capacity: 400pps, delay: 1ms}]
flows:
  coded:
    transport: coded
    source: a
    receivers: c
    send_rate: 100pps
    generation: 8
    packet_size: 1000B
    window: 8
  multirate:
    transport: multirate
    source: a
    receivers: b
    layers: [20pps, 20pps]
    packet_size: 1000B
  elastic: {transport: elastic, source: a, receivers: b, rate: 50pps, packet_size: 1000B}
  chunked:
    transport: chunked
    source: a
    receivers: b
    size: 100kB
    rate: 80pps
    chunk_size: 8000B
    packet_size: 1000B
    receiver_window: 16000000B
    storage: 64000000B
    reliability: nack
    resume: proxy
    multicast_from: 2
apps:
  hello: {node: b, command: [echo, hello]}
events: [{at: 1.5s, node: b, power: 5dBm}]
version: 1
seed: 1
wait: 10s
scheduler:
  policy: mmu-w
  placement: controller
  buffers: short
congestion:
  control: notify
  queue: 64
pricing:
  radios: contending
  interval: 50ms
  target_utilization: 0.95
  updates: asynchronous
  estimate: latest
  step: scaled
