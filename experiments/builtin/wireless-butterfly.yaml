# A coded multicast finds its way over radios that the controller schedules. The relay's
# one broadcast serves both receivers, so a payload takes two and a half frames, not three.
version: 1
name: wireless-butterfly
duration: 90s
measure_from: 60s

nodes:
  source: {at: [0, 0]}
  left: {at: [17, 17]}
  right: {at: [17, -17]}
  relay: {at: [34, 0]}
  x: {at: [41, 23]}
  y: {at: [41, -23]}

radio: {power: 5dBm, rate: 6Mbps}

flows:
  multicast: {transport: multipath, source: source, receivers: [x, y]}
