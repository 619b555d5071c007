# Three hops, each with a min cut of 700 packets a second.
duration: 10s
nodes: n[1-4]
medium: {model: table}
links:
 - {from: n1, to: n2, delivery: 0.7}
 - {from: n2, to: n3, delivery: 0.7}
 - {from: n3, to: n4, delivery: 0.7}
flows:
  m: {transport: coded, source: n1, receivers: n4, send_rate: 1000pps}
