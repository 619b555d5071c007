package apps

import (
	"regexp"
	"strings"
)

// iperfRecord matches "20261224154613,10.0.0.1,34416,10.0.0.2,5001,1,0.0-1.0,265060,2120480".
// Version 2.2 has a comma between the two times.
var iperfRecord = regexp.MustCompile(`^[-+:.\d]+,(?P<from>[^,]*),(?P<fromPort>\d*),(?P<to>[^,]*),(?P<toPort>\d*),` +
	`(?P<stream>-?\d+),(?P<start>[\d.]+)[-,](?P<end>[\d.]+),(?P<bytes>\d+),(?P<rate>\d+)` +
	`(?:,(?P<jitter>\d+\.\d+),(?P<lost>-?\d+),(?P<sent>\d+),)?`)

// An iperfCSV reads what iperf 2 prints for -y C.
type iperfCSV struct {
	options iperfOptions
	meter   *meter
	routes  map[csvRoute]bool // those that a server has reported
}

type csvRoute struct{ from, to string }

// read reports whether the line is a record.
func (c *iperfCSV) read(line string) bool {
	field, found := fieldsOf(iperfRecord, line)
	if !found {
		return false
	}
	report := interval{
		stream: field("stream"),
		span:   span{start: number(field("start")), end: number(field("end"))},
		counts: counts{bits: number(field("bytes")) * bitsPerByte},
	}
	// The times have one decimal, so the bytes and the rate give the length more exactly.
	if rate := number(field("rate")); rate > 0 && report.bits > 0 {
		report.exactSeconds = report.bits / rate
	}
	// A sender prints these columns too, as zeros.
	if number(field("jitter")) > 0 || number(field("lost")) > 0 {
		report.jitter = new(number(field("jitter")) / millisecondsPerSecond)
		report.lost = number(field("lost"))
		report.sent = number(field("sent"))
	}
	if strings.HasPrefix(report.stream, "-") {
		report.stream = sumStream
	} else if c.goesBothWays(field) {
		c.meter.mixedDirections = true
	}
	report.peer = c.peerOf(field)
	c.meter.take(report)
	return true
}

// peerOf goes by the ports, since versions differ in which end they put first.
func (c *iperfCSV) peerOf(field fields) string {
	client, server := field("from"), field("to")
	if c.options.hasPort(field("fromPort")) {
		client, server = server, client
	}
	if c.options.client {
		return server
	}
	return client
}

// goesBothWays reports whether a record is from a test with -d, -r or --full-duplex.
// A server can only tell by a connection that is not to its port, or by one that mirrors another.
func (c *iperfCSV) goesBothWays(field fields) bool {
	if c.options.client {
		return c.options.twoWay
	}
	if !c.options.hasPort(field("fromPort")) && !c.options.hasPort(field("toPort")) {
		return true
	}
	route := csvRoute{from: field("from"), to: field("to")}
	if route.from == route.to {
		route = csvRoute{from: field("fromPort"), to: field("toPort")}
	}
	if len(c.routes) >= maxStreams {
		clear(c.routes)
	}
	c.routes[csvRoute{from: shortCopy(route.from), to: shortCopy(route.to)}] = true
	return route.from != route.to && c.routes[csvRoute{from: route.to, to: route.from}]
}
