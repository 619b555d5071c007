duration: 1s
nodes: {a: {at: [0, 0]}, b: {at: [1, 0]}}
medium: {model: csma, range: 5m, packet_time: 1ms}
flows: {f: {transport: coded, source: a, receivers: b}}
