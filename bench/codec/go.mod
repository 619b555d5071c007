module github.com/airloop/airloop/bench/codec

go 1.26.0

require github.com/airloop/airloop v0.0.0

require golang.org/x/sys v0.51.0 // indirect

replace github.com/airloop/airloop => ../..
