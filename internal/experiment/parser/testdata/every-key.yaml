# This file and the two beside it use nearly every key, for the tests of the schema to start from.
$schema: schema.json
version: 1
name: every key
seed: 2
duration: 10s
measure_from: 2s
wait: 1min
nodes:
  a: {at: [0, 0, 1], optional: true, power_response: 50%, power: 3dBm, cw: 31, channel: 1, country: GR, rate: 6Mbps, interface: wlan1}
  b: {at: [5, 0], backoff: 1ms, power_range: [0dBm, 9dBm], backoff_range: [1ms, 2ms], reports_signal: true, signal_error: 3dB, flat_power: [1dBm, 4dBm]}
  c: {mode: mesh, ssid: m, address: 10.1.0.1/16, backoff: 1ms}
groups: {pair: [a, b]}
map: {a: node1-1}
radio: {power: auto, cw: 15, channel: 6, country: US, rate: 54Mbps, interface: wlan0, power_range: [0dBm, 20dBm], backoff_range: [1ms, 9ms],
        reports_signal: false, signal_error: -3dB, flat_power: [9dBm, 14dBm]}
control: {delay: 10ms, loss: 1%}
medium:
  {model: wifi, max_power: 20dBm, frequency: 5GHz, path_loss_exponent: 3, floor_loss: 1dB, noise: -90dBm, carrier_sense: -80dBm,
   shadowing: 1dB, fading: rician, rician_k: 3dB}
links: [{from: a, to: b, rate: 6Mbps, delivery: 0.5}]
wires: [{between: [b, c], capacity: 1Mbps, delay: 1ms, loss: 1%}]
flows:
  coded:
    {transport: coded, source: a, receivers: b, packet_size: 100B, start: 1s, stop: 9s, rate: 10pps, arrivals: poisson, size: 1MB,
     send_rate: 20pps, generation: 8, window: 2, relays: needed}
  layers:
    {transport: multirate, source: a, paths: [[a, b, c]], layers: {count: 2, rate: 5pps}, require: 1pps, utility: alpha-fair, alpha: 2, weight: 2,
     receivers: {b: {require: 2pps, utility: alpha-fair, alpha: 3, weight: 1}, c: {utility: {alpha: 1}}}}
  real: {transport: multirate, source: a, udp_in: "127.0.0.1:1", udp_out: "127.0.0.1:2", utility: {alpha: 0}, receivers: {b: {udp_out: "127.0.0.1:3"}}}
  plain: {transport: broadcast, source: a, receivers: b}
  elastic: {transport: elastic, source: a, receivers: c}
  layered: {transport: layered, source: a, layers: [1pps, 2pps], receivers: {b: {join: 1s, leave: 2s}}}
  real-file: {transport: chunked, source: a, receivers: b, file: x, save_as: y, replace: true, reliability: nack, receiver_window: 1MB, storage: 1MB, handover: true, resume: proxy, multicast_from: 3}
  again: {transport: chunked, fetch: real-file, receivers: c}
  pairs: {transport: chunked, source: pair, receivers: pair, each_pair: true, size: 1kB, files: 2, chunk_size: 2kB}
congestion: {control: fifo, queue: 8}
pricing: {radios: contending, updates: asynchronous, estimate: averaged, step: constant}
apps:
  one: {node: a, command: [ping, "{address:c}"], start: 1s, stop: 2s}
  two: {nodes: pair, command: iperf -s}
allocator: {method: external, adjust: [power], interval: 1s, step: 1dB, placement: controller, command: [x], timeout: 1s}
scheduler: {policy: mmu, placement: nodes, slot: 10ms, v: 9, drop_batch: 9, penalty: 2, buffers: short, buffer: 9, max_wait: 1s}
events:
  - {at: 1s, every: 1s, until: 5s, name: step, node: a, power: 1dBm, cw: 7, channel: 11, country: DE, rate: 9Mbps, move: [1, 1], down: false}
  - {at: 1s, nodes: pair, backoff: 1ms, start: two, stop: [two]}
  - {at: 1s, wire: [b, c], capacity: 2Mbps, delay: 0s, loss: 0}
  - {at: 1s, flow: plain, rate: 1Mbps, packet_size: 200B}
  - {at: 1s, between: [b, c], loss: 0.5}
  - {when: {metric: received_pps, above: 5pps, over: 1s, node: b, flow: coded, peer: a}, again: true, stop: coded}
  - {when: {metric: app_rtt_s, below: 1ms, app: one}, end: true}
sweep: {radio.power: {from: 1dBm, to: 2dBm, step: 1dB}}
repeat: 2
