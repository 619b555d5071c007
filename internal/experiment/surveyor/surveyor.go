package surveyor

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/survey"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const (
	// settling is the quiet around a change of power. It is longer than two rounds, so no row spans two powers.
	settling = 1200 * time.Millisecond
	// handover lets one sender stop before the next starts.
	handover = 20 * time.Millisecond
)

// A Surveyor is an experiment in which each node broadcasts in turn at each power, and what is made of its rows.
type Surveyor struct {
	*spec.Experiment
	powers []radio.Power
	pass   time.Duration
}

// New keeps an experiment's nodes, radios and medium, and the size of its frames.
func New(e *spec.Experiment, powers []radio.Power, frames int) (*Surveyor, error) {
	size, rate := 1000, mac.DefaultRate
	if len(e.Flows) > 0 {
		size = min(e.Flows[0].BodySize(), spec.MaxPacketSize)
		if e.Medium.Model == spec.SINR {
			size = e.Flows[0].PacketSize // its errors are in the payload alone
		}
	}
	var senders []string
	for _, node := range e.Nodes {
		if own := cmp.Or(node.Radio.Rate, mac.DefaultRate); node.Wired {
			continue
		} else if senders != nil && own != rate {
			return nil, fmt.Errorf("a survey has one bit rate, and %s has another than %s", node.Name, senders[0])
		} else {
			senders, rate = append(senders, strconv.Quote(node.Name)), own
		}
	}
	if len(senders) < 2 {
		return nil, fmt.Errorf("a survey needs two nodes with radios")
	}
	// Half of what the channel carries, so that no frame waits for another.
	perSecond := min(1000, 0.5/mac.BroadcastTime(protocol.HeaderSize+size, rate, 0).Seconds())
	turn := time.Duration(float64(frames) / perSecond * float64(time.Second)).Round(time.Millisecond)
	// A last pass at the lowest bit rate finds the links that are too weak to carry frames, and yet make radios wait.
	powers = append(slices.Clip(powers), powers[len(powers)-1])
	s := &Surveyor{powers: powers, pass: settling + time.Duration(len(senders))*(turn+handover)}
	var events []string
	for i, power := range powers {
		at := time.Duration(i) * s.pass
		setting := fmt.Sprintf("power: %gdBm", float64(power))
		if i == len(powers)-1 {
			setting = "rate: 6Mbps"
		}
		events = append(events, fmt.Sprintf("{at: %v, nodes: surveyed, %s}", at, setting))
		at += settling / 2
		for _, sender := range senders {
			events = append(events, fmt.Sprintf("{at: %v, node: %s, start: survey}, {at: %v, node: %[2]s, stop: survey}", at, sender, at+turn))
			at += turn + handover
		}
	}
	one, err := e.At(0, 0)
	if err == nil {
		s.Experiment, err = one.With("name="+strconv.Quote(fmt.Sprintf("survey of %.150s", e.Name)), "allocator=", "scheduler=", "pricing=", "congestion=", "apps=", "measure_from=0s", fmt.Sprint("duration=", time.Duration(len(powers))*s.pass),
			"groups.surveyed=["+strings.Join(senders, ", ")+"]", "events=["+strings.Join(events, ", ")+"]",
			fmt.Sprintf("flows={survey: {transport: broadcast, source: surveyed, receivers: surveyed, packet_size: %dB, rate: %.0fpps}}", size, perSecond))
	}
	return s, err
}

type counted struct{ frames, signal, withSignal float64 }

// Reduce makes a survey of the run's results folder, under the nodes' names on the testbed.
func (s *Surveyor) Reduce(folder string, summary *results.Summary) (*survey.Survey, error) {
	type key struct {
		pass     int
		from, to string
	}
	// With no receiver, a key is of what was sent.
	counts, applied := map[key]counted{}, map[key]radio.Power{}
	before, last, latest := map[string]time.Duration{}, map[string]time.Duration{}, map[key]float64{}
	err := results.ReadMetrics(folder, func(row results.Row) {
		if row.Time > last[row.Node] {
			before[row.Node], last[row.Node] = last[row.Node], row.Time
		}
		k := key{min(int(before[row.Node]/s.pass), len(s.powers)-1), row.Peer, row.Node}
		if row.Peer == "" {
			k.from, k.to = row.Node, ""
		}
		c, frames := counts[k], row.Value*(row.Time-before[row.Node]).Seconds()
		switch row.Metric {
		case results.Sent, results.Received:
			c.frames, latest[k] = c.frames+frames, frames
		case results.Signal:
			c.signal, c.withSignal = c.signal+row.Value*latest[k], c.withSignal+latest[k]
		case results.Power:
			if row.Time%s.pass > settling/2 {
				applied[key{min(int(row.Time/s.pass), len(s.powers)-1), row.Node, ""}] = radio.Power(row.Value)
			}
		}
		counts[k] = c
	})
	flow := s.Flows[0]
	made := &survey.Survey{Rate: cmp.Or(s.Nodes[flow.Source].Radio.Rate, mac.DefaultRate), FrameBytes: protocol.HeaderSize + flow.PacketSize}
	host := func(name string) string { return cmp.Or(summary.Nodes[name].Host, name) }
	for _, from := range s.NodeNames() {
		for _, to := range s.NodeNames() {
			var link []survey.Sounding
			for pass, power := range s.powers {
				sent, got := counts[key{pass, from, ""}].frames, counts[key{pass, from, to}]
				if known, is := applied[key{pass, from, ""}]; is {
					power = known
				}
				one := survey.Sounding{From: host(from), To: host(to), Power: &power, Delivery: new(min(1, got.frames/sent))}
				if got.withSignal > 0 {
					one.Signal = new(radio.Power(got.signal / got.withSignal))
				}
				if pass == len(s.powers)-1 && link != nil {
					link[len(link)-1].Signal = cmp.Or(link[len(link)-1].Signal, one.Signal)
				} else if pass < len(s.powers)-1 && sent >= 1 && from != to && last[to] > time.Duration(pass+1)*s.pass-settling/2 {
					link = append(link, one)
				}
			}
			// A pair that is never heard needs no rows, but for one that names the sender.
			if slices.ContainsFunc(link, func(one survey.Sounding) bool { return *one.Delivery > 0 || one.Signal != nil }) {
				made.Soundings = append(made.Soundings, link...)
			} else if n := len(made.Soundings); link != nil && (n == 0 || made.Soundings[n-1].From != host(from)) {
				made.Soundings = append(made.Soundings, link[len(link)-1])
			}
		}
	}
	return made, err
}
