# Five radios in a row. Each decodes only its neighbours, so the ends are hidden from each other.
duration: 8s
measure_from: 3s
nodes: [a, b, c, d, e]
layout: {line: 45m}
radio: {power: 20dBm, rate: 18Mbps}
flows:
  f: {transport: coded, source: a, receivers: e}
