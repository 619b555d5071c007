package apps

import (
	"regexp"
	"strings"
)

var (
	// pingReply matches "64 bytes from 10.0.0.2: icmp_seq=1 ttl=64 time=2.50 ms".
	pingReply = regexp.MustCompile(`bytes from (?:\S+ \()?([\d.]+)\)?:.* time[=<]([\d.]+) ms`)
	// pingTotals matches "4 packets transmitted, 3 received".
	pingTotals = regexp.MustCompile(`^(\d+) packets transmitted, (\d+) (?:packets )?received`)
)

// parsePing reads a line of the ping of iputils or BusyBox.
func parsePing(line string) []Figure {
	if match := pingReply.FindStringSubmatch(line); match != nil && !strings.Contains(line, "DUP!") {
		return []Figure{{Kind: RoundTrip, Value: number(match[2]) / millisecondsPerSecond, Weight: 1, Peer: match[1]}}
	}
	match := pingTotals.FindStringSubmatch(line)
	if match == nil {
		return nil
	}
	sent, received := number(match[1]), number(match[2])
	if sent == 0 {
		return nil
	}
	return []Figure{{Kind: Loss, Value: max(0, 1-received/sent), Weight: sent}}
}
