name: stored
duration: 2s
measure_from: 1s
nodes: {a: {at: [0, 0]}, b: {at: [10, 0]}, c: {at: [20, 0]}}
radio: {power: 10dBm}
flows: {f: {transport: coded, source: a, receivers: c, send_rate: 200pps, generation: 8}}
