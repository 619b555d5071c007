duration: 1s
nodes: n[1-5]
layout: {random: [100m, 50m]}
flows:
  f: {transport: coded, source: n1, receivers: n5}
