# Two stations share an access point with TCP iperf, while one of them pings. It needs --allow-app iperf,ping.
version: 1
name: iperf
duration: 15s

nodes:
  ap: {at: [0, 0], mode: ap}
  near: {at: [5, 0]}
  far: {at: [0, 30]}

radio: {mode: station, ssid: lab, channel: 6, address: "10.9.0.{index}/24"}

apps:
  server: {node: ap, command: [iperf, -s, -i, 1]}
  first: {node: near, start: 2s, command: [iperf, -c, "{address:ap}", -i, 1, -t, 10]}
  second: {node: far, start: 7s, command: [iperf, -c, "{address:ap}", -i, 1, -t, 5]}
  ping: {node: near, command: [ping, -i, 0.5, "{address:ap}"]}
