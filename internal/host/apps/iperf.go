package apps

import (
	"cmp"
	"fmt"
	"strings"
	"time"
)

// An iperfParser hands each line of iperf 2 or 3 to the reader of its form: text, CSV or JSON.
// Those all feed one meter, which makes the figures.
type iperfParser struct {
	options iperfOptions
	meter   *meter
	text    iperfText
	csv     iperfCSV
	json    iperfJSON
	printed bool
}

func newIperfParser(options iperfOptions) *iperfParser {
	m := newMeter(options)
	return &iperfParser{
		options: options,
		meter:   m,
		text:    iperfText{options: options, meter: m},
		csv:     iperfCSV{options: options, meter: m, routes: map[csvRoute]bool{}},
		json:    iperfJSON{meter: m},
	}
}

func (p *iperfParser) parse(at time.Duration, line string) []Figure {
	p.printed = true
	p.meter.now = at
	if p.text.isEcho(line) {
		return nil
	}
	if !p.json.read(line) && !p.csv.read(line) {
		p.text.read(line)
	}
	return p.meter.takeFigures()
}

func (p *iperfParser) finish() []Figure {
	p.meter.endTest()
	return p.meter.takeFigures()
}

func (p *iperfParser) totals() Totals { return p.meter.totals() }

func (p *iperfParser) explain(complaint string) string {
	complaint = cmp.Or(p.json.complaint, complaint)
	// iperf 3 calls it an error when the run stops it, which is not the cause.
	complained := complaint != "" && !strings.Contains(complaint, "interrupt")
	switch {
	case p.meter.mixedDirections:
		return "iperf's CSV and --sum-only do not tell the two directions of a test apart: use its usual text"
	case p.options.logFile != "" && !p.printed:
		return fmt.Sprintf("iperf wrote to the file %.100q, and only standard output is read", p.options.logFile)
	case p.options.daemon:
		return "iperf made itself a daemon, whose output is lost: leave out -D"
	case complained:
		return quoteComplaint(complaint)
	case p.meter.sawOmitted:
		return "iperf ended within the seconds that it was told to omit"
	case p.meter.sawStream:
		return "iperf ended before its first report: give it -i 1, or more time"
	case !p.options.client:
		return "the iperf server reported no test: see that a client reaches it"
	case !p.printed:
		return "iperf printed nothing before it ended: see that it reaches its server"
	}
	return "iperf printed no report in a form that is known: see that it reaches its server"
}
