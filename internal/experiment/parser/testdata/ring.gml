graph [
  # In the form of the Internet Topology Zoo.
  node [ id 0 label "New York" Latitude 40.71 Longitude -74.01 graphics [ x 1 label "other" ] ]
  node [ id 1 label "Chicago" Latitude 41.85 Longitude -87.65 ]
  node [ id 2 label "Z&#252;rich" ]
  edge [ source 0 target 1 LinkSpeedRaw 10000000000.0 ]
  edge [ source 1 target 0 LinkSpeedRaw 2500000000.0 ]
  edge [ source 1 target 2 capacity "1 Gbit/s" delay "35ms" ]
]
