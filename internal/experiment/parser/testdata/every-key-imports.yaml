duration: 1s
topology: {file: ring.gml, capacity: 1Mbps, delay: 1ms, loss: 0}
positions: positions.csv
radio: {mode: adhoc, ssid: lab, address: "10.0.0.{index}", backoff: 1ms}
medium: {model: table, survey: links.tsv, survey_power: 5dBm, survey_digest: any}
flows: {f: {transport: broadcast, source: New-York, receivers: all}}
