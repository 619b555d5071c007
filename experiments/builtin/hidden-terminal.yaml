# Two stations that cannot hear each other send to one access point, with and without RTS.
version: 1
name: hidden-terminal
duration: 10s
measure_from: 1s

nodes:
  ap: {at: [0, 0], mode: ap}
  west: {at: [-35, 0]}
  east: {at: [35, 0]}

radio: {mode: station, ssid: hidden, channel: 36, power: 20dBm, rate: 6Mbps}

flows:
  from-west: {transport: unicast, source: west, receivers: ap}
  from-east: {transport: unicast, source: east, receivers: ap}

sweep:
  radio.rts: [false, true]
