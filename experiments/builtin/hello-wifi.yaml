# An access point and two stations on 802.11n. One sends to the other, through the access point.
version: 1
name: hello-wifi
duration: 10s
measure_from: 2s

nodes:
  ap: {at: [0, 0], mode: ap}
  near: {at: [5, 0]}
  far: {at: [0, 20]}

radio: {mode: station, ssid: hello, channel: 6, standard: n, address: "10.9.0.{index}/24"}

flows:
  across: {transport: unicast, source: near, receivers: far}
