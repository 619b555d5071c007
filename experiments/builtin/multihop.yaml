# Twelve 802.11 radios span 200 m, so the source reaches no receiver and many are hidden from each
# other. The controller measures the links, picks relays and bit rates, and has them take turns.
version: 1
name: multihop
duration: 15s

nodes:
  node1: {at: [0, 30]}
  node2: {at: [22, 8]}
  node3: {at: [31, 44]}
  node4: {at: [58, 21]}
  node5: {at: [66, 55]}
  node6: {at: [92, 6]}
  node7: {at: [97, 36]}
  node8: {at: [128, 24]}
  node9: {at: [139, 57]}
  node10: {at: [168, 9]}
  node11: {at: [171, 42]}
  node12: {at: [200, 28]}

radio: {power: 20dBm}

medium: {model: wifi}

flows:
  multicast:
    transport: coded
    source: node1
    receivers: node[10-12]
    packet_size: 1000B

allocator:
  method: broyden
  adjust: [power, backoff, rate]
