# Nine 802.11 radios at their drivers' defaults crowd one channel. The allocator sets power,
# backoff and bit rate together, and only the nodes that matter get the air.
version: 1
name: joint-control
duration: 20s

nodes:
  node1: {at: [0, 14]}
  node2: {at: [6, 26]}
  node3: {at: [7, 3]}
  node4: {at: [13, 15]}
  node5: {at: [19, 26]}
  node6: {at: [20, 2]}
  node7: {at: [26, 14]}
  node8: {at: [35, 21]}
  node9: {at: [36, 8]}

radio:
  power: 20dBm
  cw: 15
  rate: 54Mbps

medium: {model: wifi}

flows:
  multicast:
    transport: coded
    source: node1
    receivers: node[7-9]
    packet_size: 1000B

allocator:
  method: broyden
  adjust: [power, backoff, rate]
