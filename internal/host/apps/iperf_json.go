package apps

import (
	"encoding/json"
	"regexp"
	"strconv"
	"strings"
)

// iperfJSONError matches the error of a document or of an event.
var iperfJSONError = regexp.MustCompile(`^(?:\t"error":\s*|\{"event":"error","data":)"(.+)"`)

// An iperfJSON reads iperf 3's -J, which is a document for each test, and --json-stream, which is an event on each line.
type iperfJSON struct {
	meter     *meter
	scanner   objectScanner
	sawEvents bool
	complaint string
	// forwardIsSent is what the test's first stream does here. With --bidir, that one goes from client to server.
	forwardIsSent *bool
}

type jsonConnection struct {
	Socket int    `json:"socket"`
	Peer   string `json:"remote_host"`
}

type jsonInterval struct {
	Socket  *int     `json:"socket"`
	Start   float64  `json:"start"`
	End     float64  `json:"end"`
	Bytes   float64  `json:"bytes"`
	Jitter  *float64 `json:"jitter_ms"`
	Lost    float64  `json:"lost_packets"`
	Packets float64  `json:"packets"`
	Omitted bool     `json:"omitted"`
	Sender  bool     `json:"sender"`
}

// read reports whether the line is JSON.
func (j *iperfJSON) read(line string) bool {
	if line == "{" || strings.HasPrefix(line, `{"`) {
		j.scanner = objectScanner{}
	} else if !j.scanner.inDocument() {
		return false
	}
	j.sawEvents = j.sawEvents || strings.HasPrefix(line, `{"event"`)
	if match := iperfJSONError.FindStringSubmatch(line); match != nil && j.complaint == "" {
		j.complaint = match[1]
	}
	j.scanner.scan(line, j.readObject)
	return true
}

// readObject knows whole paths, and so passes over the copy of the server's document inside a client's.
func (j *iperfJSON) readObject(path string, object []byte) {
	connections, intervals := "start.connected", "intervals.streams"
	if j.sawEvents {
		// A document after events only repeats them.
		connections, intervals = "data.connected", "data.streams"
	}
	switch path {
	case connections:
		j.readConnection(object)
	case intervals:
		j.readInterval(object)
	}
}

func (j *iperfJSON) readConnection(object []byte) {
	var connection jsonConnection
	if json.Unmarshal(object, &connection) == nil {
		j.meter.connectInStep(strconv.Itoa(connection.Socket), connection.Peer)
		j.forwardIsSent = nil
	}
}

func (j *iperfJSON) readInterval(object []byte) {
	var given jsonInterval
	if json.Unmarshal(object, &given) != nil || given.Socket == nil {
		return
	}
	if j.forwardIsSent == nil {
		j.forwardIsSent = &given.Sender
	}
	report := interval{
		stream:  strconv.Itoa(*given.Socket),
		span:    span{start: bounded(given.Start), end: bounded(given.End)},
		counts:  counts{bits: bounded(given.Bytes) * bitsPerByte},
		omitted: given.Omitted,
		reverse: given.Sender != *j.forwardIsSent,
	}
	if given.Jitter != nil {
		report.jitter = new(bounded(*given.Jitter) / millisecondsPerSecond)
		report.lost = max(-largest, min(given.Lost, largest))
		report.sent = bounded(given.Packets)
	}
	j.meter.take(report)
}
