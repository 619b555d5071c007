# ORBIT's grid of 400 radios, 1 m apart, turned down to 0 dBm so that it is several hops across.
# One corner multicasts to the other three, through the few relays that the controller picks.
version: 1
name: orbit-grid
duration: 10s

nodes: node[1-20]-[1-20]
layout: {grid: 1m}

radio: {power: 0dBm}

medium: {model: wifi}

flows:
  multicast:
    transport: coded
    source: node1-1
    receivers: [node1-20, node20-1, node20-20]
    packet_size: 1000B

allocator:
  method: broyden
  adjust: [rate]
