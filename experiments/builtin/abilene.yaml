# Every node of the Abilene backbone sends to every other, as fast as it may. Set
# congestion.control to per-flow or fifo to compare them with notification.
version: 1
name: abilene
duration: 60s

nodes: [seattle, sunnyvale, los-angeles, denver, kansas-city, houston, chicago, indianapolis, atlanta, washington, new-york]

# The delays are those of the great circles. The capacity is a thousandth of the real one.
wires:
  - {between: [seattle, sunnyvale], capacity: 10Mbps, delay: 5.7ms}
  - {between: [seattle, denver], capacity: 10Mbps, delay: 8.2ms}
  - {between: [sunnyvale, los-angeles], capacity: 10Mbps, delay: 2.5ms}
  - {between: [sunnyvale, denver], capacity: 10Mbps, delay: 7.5ms}
  - {between: [los-angeles, houston], capacity: 10Mbps, delay: 11ms}
  - {between: [denver, kansas-city], capacity: 10Mbps, delay: 4.5ms}
  - {between: [kansas-city, houston], capacity: 10Mbps, delay: 5.2ms}
  - {between: [kansas-city, indianapolis], capacity: 10Mbps, delay: 3.7ms}
  - {between: [houston, atlanta], capacity: 10Mbps, delay: 5.6ms}
  - {between: [chicago, indianapolis], capacity: 10Mbps, delay: 1.3ms}
  - {between: [chicago, new-york], capacity: 10Mbps, delay: 5.7ms}
  - {between: [indianapolis, atlanta], capacity: 10Mbps, delay: 3.4ms}
  - {between: [atlanta, washington], capacity: 10Mbps, delay: 4.4ms}
  - {between: [washington, new-york], capacity: 10Mbps, delay: 1.6ms}

flows:
  load: {transport: chunked, source: all, receivers: all, each_pair: true, packet_size: 1400B, chunk_size: 22400B}

congestion: {control: notify}
