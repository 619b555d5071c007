# Two short links share a channel. At full power their senders hear each other and take turns.
# With less power both can send at once, and with too little their frames are lost.
version: 1
name: two-links
duration: 4s

nodes:
  a: {at: [0, 0]}
  b: {at: [-18, 0]}
  c: {at: [40, 0]}
  d: {at: [60, 0]}

radio: {rate: 12Mbps, power_range: [0dBm, 20dBm]}

flows:
  left: {transport: unicast, source: a, receivers: b}
  right: {transport: unicast, source: c, receivers: d}

allocator: {adjust: [power], objective: total, interval: 200ms}
