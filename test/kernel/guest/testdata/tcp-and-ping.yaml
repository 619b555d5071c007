# This runs as it stands on emulated radios, and on the kernel's. Its rates are low, since a virtual machine is slow.
duration: 6s
nodes:
  n0: {at: [0, 0], mode: ap}
  n1: {at: [5, 0]}
  n2: {at: [0, 5]}
radio: {mode: station, ssid: lab, channel: 1, address: "10.0.0.{index}/24"}
capture: n0
apps:
  server: {node: n0, command: [iperf, -s, -i, 1]}
  client: {nodes: [n1, n2], start: 1s, command: [iperf, -c, "{address:n0}", -b, 500K, -l, 4K, -t, 3]}
  ping: {node: n2, start: 1s, command: [ping, -c, 4, "{address:n1}"]}
