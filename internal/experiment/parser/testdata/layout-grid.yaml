duration: 1s
nodes: n[1-5]
layout: {grid: 1m}
flows:
  f: {transport: coded, source: n1, receivers: n5}
