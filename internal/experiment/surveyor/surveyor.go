// Package surveyor measures every link of a network at several powers. It plans an experiment
// in which each node broadcasts in turn, runs it, and reduces its rows to a survey.
package surveyor

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/transport/registry"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const (
	// settling is the quiet around a change of power. It is longer than two rounds, so no row spans two powers.
	settling = 1200 * time.Millisecond
	// handover lets one sender stop before the next starts.
	handover = 20 * time.Millisecond
	// Senders fill this share of the air, so that no frame waits for another.
	airShare            = 0.5
	mostFramesPerSecond = 1000
	// defaultFrameSize is the payload in bytes if the experiment has no flow to take it from.
	defaultFrameSize = 1000
	// lowestRate is the bit rate of the last pass. That pass finds the links that are
	// too weak to carry frames, and yet make radios wait.
	lowestRate = "6Mbps"

	flowName  = "survey"
	groupName = "surveyed"
)

// A Surveyor is the plan of one survey. In each pass, every node with a radio has one turn.
type Surveyor struct {
	Experiment *spec.Experiment

	// powers holds each pass's power. The last pass repeats the highest, at the lowest bit rate.
	powers     []radio.Power
	passLength time.Duration
	frames     int // from each node in each pass
}

// Powers returns the wanted powers in whole dBm, in order and each once. If none are
// wanted, it returns steps through the first node's range.
func Powers(e *spec.Experiment, wanted []radio.Power) []radio.Power {
	// A link goes from useless to perfect in about 3 dB, so a step of 2 dB finds it in between.
	const step = 2
	var powers []radio.Power
	for _, power := range wanted {
		powers = append(powers, power.Whole())
	}
	if powers == nil {
		limits := cmp.Or(e.Nodes[0].Radio.PowerRange, &radio.PowerRange{Max: e.Medium.MaxPower})
		for power := limits.Min.Whole(); power < limits.Max.Whole(); power += step {
			powers = append(powers, power)
		}
		powers = append(powers, limits.Max.Whole())
	}
	slices.Sort(powers)
	return slices.Compact(powers)
}

// OfNodes returns an experiment that has only a set of nodes, for a survey without a file.
func OfNodes(set string, overrides ...string) (*spec.Experiment, error) {
	if names, err := nodeset.Expand(set); err == nil && len(names) < 2 || set == "" {
		return nil, errors.New("it takes two nodes that are online, since each is measured by its neighbours")
	}
	file := struct {
		Duration string          `json:"duration"`
		Nodes    string          `json:"nodes"`
		Flows    map[string]flow `json:"flows"`
	}{
		Duration: "1s",
		Nodes:    set,
		Flows:    map[string]flow{flowName: broadcastAmong("all")},
	}
	return parser.Parse("nodes", []byte(asYAML(file)), overrides...)
}

// New plans a survey in which each node sends so many frames at each power. It keeps
// the experiment's nodes, radios and medium, and the size of its frames.
func New(e *spec.Experiment, powers []radio.Power, frames int) (*Surveyor, error) {
	e, err := withBareRadios(e)
	if err != nil {
		return nil, err
	}
	senders, rate, err := sendersOf(e)
	if err != nil {
		return nil, err
	}
	size := frameSize(e)
	airtime := mac.BroadcastTime(protocol.HeaderSize+size, rate, 0)
	perSecond := min(mostFramesPerSecond, airShare/airtime.Seconds())
	turn := time.Duration(float64(frames) / perSecond * float64(time.Second)).Round(time.Millisecond)
	s := &Surveyor{
		frames:     frames,
		powers:     append(slices.Clip(powers), powers[len(powers)-1]),
		passLength: settling + time.Duration(len(senders))*(turn+handover),
	}

	broadcasts := broadcastAmong(groupName)
	broadcasts.PacketSize = fmt.Sprintf("%dB", size)
	broadcasts.Rate = fmt.Sprintf("%.0fpps", perSecond)
	s.Experiment, err = e.With(append(withoutTraffic(),
		"calibrate=",
		"name="+asYAML(fmt.Sprintf("survey of %.150s", e.Name)),
		"duration="+s.passStart(len(s.powers)).String(),
		"groups."+groupName+"="+asYAML(senders),
		"events="+asYAML(s.events(senders, turn)),
		"flows="+asYAML(map[string]flow{flowName: broadcasts}),
	)...)
	return s, err
}

// withoutTraffic returns the overrides that take out all that depends on a file's own flows.
func withoutTraffic() []string {
	overrides := []string{"allocator=", "apps=", "measure_from=0s"}
	for _, family := range registry.Transports.Families() {
		if family.Section != nil {
			overrides = append(overrides, family.Section.Key+"=")
		}
	}
	return overrides
}

// sendersOf returns the nodes that have radios, and the bit rate that they share.
func sendersOf(e *spec.Experiment) (senders []string, rate radio.BitRate, err error) {
	for _, node := range e.Nodes {
		if node.Wired {
			continue
		}
		own := node.Radio.BitRate()
		if senders != nil && own != rate {
			return nil, 0, fmt.Errorf("a survey has one bit rate, and %s has another than %q", node.Name, senders[0])
		}
		senders = append(senders, node.Name)
		rate = own
	}
	if len(senders) < 2 {
		return nil, 0, errors.New("a survey needs two nodes with radios")
	}
	return senders, rate, nil
}

// frameSize returns the payload that makes a survey's frames as likely to be lost as the first flow's.
func frameSize(e *spec.Experiment) int {
	if len(e.Flows) == 0 {
		return defaultFrameSize
	}
	if e.Medium.Model == spec.SINR {
		// That medium makes errors in the payload alone.
		return e.Flows[0].PacketSize
	}
	return min(e.Flows[0].BodySize(), spec.MaxPacketSize)
}

func (s *Surveyor) passStart(pass int) time.Duration { return time.Duration(pass) * s.passLength }

func (s *Surveyor) lastPass() int { return len(s.powers) - 1 }

func (s *Surveyor) events(senders []string, turn time.Duration) []event {
	var events []event
	for pass, power := range s.powers {
		at := s.passStart(pass)
		setting := event{At: at.String(), Nodes: groupName}
		if pass == s.lastPass() {
			setting.Rate = lowestRate
		} else {
			setting.Power = fmt.Sprintf("%gdBm", float64(power))
		}
		events = append(events, setting)
		at += settling / 2
		for _, sender := range senders {
			events = append(events,
				event{At: at.String(), Node: sender, Start: flowName},
				event{At: (at + turn).String(), Node: sender, Stop: flowName},
			)
			at += turn + handover
		}
	}
	return events
}

// An event is one as an experiment file has it.
type event struct {
	At    string `json:"at"`
	Node  string `json:"node,omitempty"`
	Nodes string `json:"nodes,omitempty"`
	Power string `json:"power,omitempty"`
	Rate  string `json:"rate,omitempty"`
	Start string `json:"start,omitempty"`
	Stop  string `json:"stop,omitempty"`
}

// A flow is one as an experiment file has it.
type flow struct {
	Transport  string `json:"transport"`
	Source     string `json:"source"`
	Receivers  string `json:"receivers"`
	PacketSize string `json:"packet_size,omitempty"`
	Rate       string `json:"rate,omitempty"`
}

func broadcastAmong(nodes string) flow {
	return flow{Transport: "broadcast", Source: nodes, Receivers: nodes}
}

// asYAML writes a value on one line. JSON is a form of YAML, and strings and lists of them always encode.
func asYAML[T any](value T) string {
	text, _ := json.Marshal(value)
	return string(text)
}
