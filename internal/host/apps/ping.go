package apps

import (
	"regexp"
	"strings"
	"time"
)

var (
	// pingHeading matches "PING node2 (10.0.0.2) 56(84) bytes of data.", and "PING node2(node2 (fd00::2)) 56 data bytes".
	pingHeading = regexp.MustCompile(`^PING .*?\(([^() ]+)\)`)
	// pingReply matches "64 bytes from 10.0.0.2: icmp_seq=1 ttl=64 time=2.50 ms", also with a name before the address.
	pingReply = regexp.MustCompile(`bytes from (?:\S+ \()?([^() ]+)\)?: .*time[=<](` + decimal + `) ms`)
	// pingCounts matches "4 packets transmitted, 3 received".
	pingCounts = regexp.MustCompile(`(\d+) packets transmitted, (\d+) (?:packets )?received`)
	// pingTimes matches "rtt min/avg/max/mdev = 0.034/0.040/0.047/0.006 ms".
	pingTimes = regexp.MustCompile(`min/avg/max\S* = ` + decimal + `/(` + decimal + `)/`)
)

// A pingParser reads the lines of the ping of iputils or BusyBox.
type pingParser struct {
	sums     Totals
	printed  bool
	target   string  // an address; empty until ping has begun
	sawReply bool    // since ping began
	received float64 // by ping's own count
}

func (p *pingParser) parse(at time.Duration, line string) []Figure {
	p.printed = true
	figure := func(kind Kind, value, weight float64, peer string) []Figure {
		p.sums.add(kind, value*weight, weight)
		return []Figure{{Kind: kind, Value: value, At: at, Peer: peer}}
	}
	if match := pingReply.FindStringSubmatch(line); match != nil {
		if strings.Contains(line, "(DUP!)") || strings.Contains(line, "(BAD CHECKSUM") {
			return nil
		}
		p.sawReply = true
		return figure(RoundTrip, number(match[2])/millisecondsPerSecond, 1, match[1])
	}
	if match := pingCounts.FindStringSubmatch(line); match != nil && number(match[1]) > 0 {
		sent := number(match[1])
		p.received = number(match[2])
		return figure(Loss, max(0, 1-p.received/sent), sent, "")
	}
	// With -q and -f, the last line is all that is said of the round trip.
	if match := pingTimes.FindStringSubmatch(line); match != nil && !p.sawReply && p.received > 0 {
		return figure(RoundTrip, number(match[1])/millisecondsPerSecond, p.received, p.target)
	}
	if match := pingHeading.FindStringSubmatch(line); match != nil {
		p.target = match[1]
		p.sawReply = false
		p.received = 0
	}
	return nil
}

func (p *pingParser) finish() []Figure { return nil }

func (p *pingParser) totals() Totals { return p.sums }

func (p *pingParser) explain(complaint string) string {
	if complaint != "" {
		return quoteComplaint(complaint)
	}
	if !p.printed {
		return "ping printed nothing before it ended"
	}
	return "ping printed neither a reply nor its statistics in English: let SIGINT end it, and run it with LC_ALL=C"
}
