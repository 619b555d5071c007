duration: 1s
nodes: n[1-5]
layout: {line: 25m}
flows:
  f: {transport: coded, source: n1, receivers: n5}
