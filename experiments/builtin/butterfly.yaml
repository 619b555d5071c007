# Two receivers share the wire in the middle. Routing could bring each 150 packets a
# second at most, and coding brings nearly 200.
version: 1
name: butterfly
duration: 60s

nodes: [source, left, right, top, bottom, x, y]

wires:
  - {between: [source, left], capacity: 100pps}
  - {between: [source, right], capacity: 100pps}
  - {between: [left, x], capacity: 100pps}
  - {between: [right, y], capacity: 100pps}
  - {between: [left, top], capacity: 100pps}
  - {between: [right, top], capacity: 100pps}
  - {between: [top, bottom], capacity: 100pps}
  - {between: [bottom, x], capacity: 100pps}
  - {between: [bottom, y], capacity: 100pps}

flows:
  multicast:
    transport: multipath
    source: source
    receivers: [x, y]
    trees:
      - [[source, left, x], [source, left, top, bottom, y]]
      - [[source, right, y], [source, right, top, bottom, x]]
