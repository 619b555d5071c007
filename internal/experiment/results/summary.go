// Package results is what a run leaves behind: measurements, a summary, and the
// folder that holds them.
package results

import (
	"cmp"
	"encoding/json"
	"errors"
	"math"
	"time"

	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/text/jsonobject"
	"github.com/airloop/airloop/radio"
)

// Version is the format of the folder and of the summary.
const Version = 1

// Status is how a run ended.
type Status string

// The ways to end.
const (
	Completed   Status = "completed"
	Interrupted Status = "interrupted"
	Failed      Status = "failed"
)

// Testbed is what a run ran on.
type Testbed string

// The testbeds.
const (
	Virtual    Testbed = "virtual"
	Emulated   Testbed = "emulated"
	Controlled Testbed = "controller"
)

// Describe says in a few words what a testbed is for an experiment.
func (t Testbed) Describe(e *spec.Experiment) string {
	hardware := "emulated radios"
	if e.RadioCount() == 0 {
		hardware = "emulated wires"
	}
	switch t {
	case Virtual:
		return hardware + ", virtual time"
	case Emulated:
		return hardware + ", real time"
	}
	return "a controller's nodes"
}

// A Summary is summary.json. What is not known is left out, never written as 0.
type Summary struct {
	Version int    `json:"version"`
	Name    string `json:"name"`
	Seed    uint64 `json:"seed"`
	Status  Status `json:"status"`
	Error   string `json:"error,omitempty"`
	// Warnings and WarningKinds are set by [Summary.Warn]. Release 1 wrote no kinds.
	Warnings     []string      `json:"warnings,omitempty"`
	WarningKinds []WarningKind `json:"warning_kinds,omitempty"`

	Software string    `json:"software"`
	Testbed  Testbed   `json:"testbed"`
	Run      string    `json:"run,omitempty"`
	Owner    string    `json:"owner,omitempty"`
	Started  time.Time `json:"started,omitzero"`
	// Elapsed is how far the run got, and MeasureFrom where throughput is counted from.
	Elapsed     float64 `json:"elapsed_s,omitempty"`
	MeasureFrom float64 `json:"measure_from_s"`
	// These say how far an emulator fell behind real time: what its clock jumped over, and for how long it was late.
	Skipped float64 `json:"skipped_s,omitempty"`
	Late    float64 `json:"late_s,omitempty"`
	// LinksMeasured is how long the probes before time 0 took.
	LinksMeasured float64 `json:"links_measured_s,omitempty"`

	Rounds  Rounds           `json:"rounds,omitzero"`
	Flows   map[string]*Flow `json:"flows"`
	Nodes   map[string]*Node `json:"nodes"`
	Network *Network         `json:"network,omitempty"`
	// Apps holds what came of each app, by the app's name and then by the node's.
	Apps map[string]map[string]*AppRun `json:"apps,omitempty"`
	// Hidden lists the pairs of senders that do not hear each other, where that loses frames.
	Hidden []HiddenPair `json:"hidden,omitempty"`
	// NoOptimum says why the receivers of an emulated run have none.
	NoOptimum string  `json:"no_optimum,omitempty"`
	Events    []Event `json:"events,omitempty"`

	// warnings is the list from which Warnings and WarningKinds are made.
	warnings *warning.List
}

// Rounds counts the rounds of the control loop, and those that ended without some node's report.
type Rounds struct {
	Count      int `json:"count"`
	Incomplete int `json:"incomplete"`
}

// An AppRun is what came of an app at one node. Its figures are means over all its output.
type AppRun struct {
	Launches int `json:"launches"`
	// Status is the last launch's exit status, unless a signal ended it.
	Status *int   `json:"exit_status,omitempty"`
	Ended  string `json:"ended,omitempty"`
	Lost   int64  `json:"lost_bytes,omitempty"`

	Throughput *float64 `json:"throughput_bps,omitempty"`
	Jitter     *float64 `json:"jitter_s,omitempty"`
	Loss       *float64 `json:"loss_ratio,omitempty"`
	RoundTrip  *float64 `json:"rtt_s,omitempty"`
	// ReverseThroughput is from server to client, in a test that goes both ways.
	ReverseThroughput *float64 `json:"reverse_throughput_bps,omitempty"`
}

// An Event is one of the file's events, and the time at which it happened.
type Event struct {
	Time float64 `json:"time_s"`
	Name string  `json:"name"`
	// Trigger is the event's index among the file's events that wait for a metric.
	Trigger *int `json:"trigger,omitempty"`
}

// A Flow lists every receiver, also one that got nothing.
type Flow struct {
	Receivers  map[string]*Receiver `json:"receivers"`
	MaxBacklog *float64             `json:"max_backlog,omitempty"`
	Chunks     *Chunks              `json:"chunks,omitempty"`
	// Routes are those that were found for it, in order of time.
	Routes []Route `json:"routes,omitempty"`

	// Relays says whether a coded flow's relays were those needed or all. In the first
	// case, Senders holds the nodes that had a turn at the end.
	Relays  string            `json:"relays,omitempty"`
	Senders map[string]Sender `json:"senders,omitempty"`
	// OptimumKind is set where the receivers' optimum is not one that nothing can beat.
	OptimumKind OptimumKind `json:"optimum_kind,omitempty"`
}

// DelayPercentiles are those of all the flow's receivers, in no order.
func (f *Flow) DelayPercentiles() (seconds []float64) {
	for _, receiver := range f.Receivers {
		seconds = append(seconds, receiver.DelayPercentiles...)
	}
	return seconds
}

// An OptimumKind says what an optimum is the best of.
type OptimumKind string

const (
	// TurnTaking is the best of all ways in which radios send one at a time.
	TurnTaking OptimumKind = "turn-taking"
	// TurnTakingFound is the best of those that a search found, in a network too large to solve.
	TurnTakingFound OptimumKind = "turn-taking, best found"
)

// A Sender is a node that has a turn.
type Sender struct {
	AirShare float64 `json:"air_share"`
}

// Chunks are what it took to carry a chunked flow, at all nodes and in the whole run.
type Chunks struct {
	Resent     int64   `json:"resent_packets"`
	Stored     int64   `json:"stored"`
	Dropped    int64   `json:"dropped"`
	Pushed     int64   `json:"pushed"`
	Unicast    int64   `json:"unicast_repairs"`
	Multicast  int64   `json:"multicast_repairs"`
	HandedOver float64 `json:"handed_over_s,omitempty"`
}

// Network holds the figures of all the chunked flows together, in the measured time.
type Network struct {
	Fairness    float64 `json:"fairness_index"`
	Utilization float64 `json:"link_utilization"`
	Delay       float64 `json:"chunk_delay_s"`
}

// A Receiver is what reached one node's application.
type Receiver struct {
	Packets   *float64 `json:"throughput_pps,omitempty"`
	Bits      *float64 `json:"throughput_bps,omitempty"`
	Delivered *int64   `json:"delivered_packets,omitempty"` // in the whole run
	Corrupt   *int64   `json:"corrupt,omitempty"`
	Optimum   *float64 `json:"optimum_pps,omitempty"`
	// SourceAlone is what the flow's worst receiver would get from plain broadcasts
	// of the source, at their best bit rate.
	SourceAlone *float64 `json:"source_alone_pps,omitempty"`
	// Completed is the time at which a flow with a size had all arrived.
	Completed float64 `json:"completed_s,omitempty"`
	// Transfer is the mean rate from the flow's start until then.
	Transfer float64 `json:"transfer_bps,omitempty"`
	Server   string  `json:"server,omitempty"` // of the last chunk that was fetched
	// OptimumSteps are given if the optimum changes during the run.
	OptimumSteps []Step `json:"optimum_steps,omitempty"`

	Required     float64  `json:"require_pps,omitempty"`
	BaseDelivery *float64 `json:"base_layer_delivery,omitempty"`
	DelayP95     float64  `json:"delay_p95_s,omitempty"`
	// DelayUncertainty is how far apart the two ends' clocks may have been.
	DelayUncertainty float64 `json:"delay_uncertainty_s,omitempty"`
	// DelayPercentiles are the 1st to the 100th, if the file asks for distributions.
	DelayPercentiles []float64 `json:"delay_percentiles_s,omitempty"`
}

// A Step is a value of the optimum, which holds from its time until the next step's.
type Step struct {
	From    float64 `json:"from_s"`
	Packets float64 `json:"pps"`
}

// SetThroughput sets the receiver's rates from what was delivered in some time.
func (r *Receiver) SetThroughput(packets, bytes float64, in time.Duration) {
	const bitsPerByte = 8
	r.Packets = new(Rounded(packets / in.Seconds()))
	r.Bits = new(math.Round(bitsPerByte * bytes / in.Seconds()))
}

// A Node holds the last values read back before its radio was restored.
type Node struct {
	Host   string `json:"host,omitempty"` // if its agent has another name
	Absent bool   `json:"absent,omitempty"`

	// Settings stand beside the other fields, under the names that their table gives.
	Settings setting.Values `json:"-"`

	// AskedRate is the bit rate that its frames were meant to have, and HeardRate the one at which they came.
	AskedRate radio.BitRate `json:"asked_rate_bps,omitempty"`
	HeardRate radio.BitRate `json:"heard_rate_bps,omitempty"`

	// These were dropped: its messages by the controller, and messages and frames by its agent.
	MalformedSent     int64 `json:"malformed_sent,omitempty"`
	MalformedReceived int64 `json:"malformed_received,omitempty"`

	Radio      string `json:"radio,omitempty"`
	Driver     string `json:"driver,omitempty"`
	Setup      string `json:"setup,omitempty"`
	Unverified bool   `json:"unverified,omitempty"` // airloop does not know the driver
	Kernel     string `json:"kernel,omitempty"`
	Software   string `json:"software,omitempty"`
	// World is the digest of an emulated node's medium and layout.
	World string `json:"world,omitempty"`

	Capture *Capture `json:"capture,omitempty"`

	// Calibrated is the time of the calibration that the run went by. Calibration is one that the run itself made.
	Calibrated  time.Time          `json:"calibrated,omitzero"`
	Calibration *calibration.Radio `json:"calibration,omitempty"`
}

// A Capture counts the frames in a node's file, and those that are missing from it.
type Capture struct {
	Frames int64 `json:"frames"`
	Lost   int64 `json:"lost_frames,omitempty"`
}

// plainNode has a node's fields and none of its methods, so it is encoded in the usual way.
type plainNode Node

// MarshalJSON puts the settings beside the other fields, after Host and Absent.
func (n Node) MarshalJSON() ([]byte, error) {
	head, err := jsonobject.Join(plainNode{Host: n.Host, Absent: n.Absent}, setting.InSummary(n.Settings))
	if err != nil {
		return nil, err
	}
	n.Host = ""
	n.Absent = false
	return jsonobject.Join(json.RawMessage(head), plainNode(n))
}

// UnmarshalJSON reads the settings from among the other fields.
func (n *Node) UnmarshalJSON(object []byte) error {
	if err := json.Unmarshal(object, (*plainNode)(n)); err != nil {
		return err
	}
	return (*setting.InSummary)(&n.Settings).UnmarshalJSON(object)
}

// Covers reports whether the summary has a place for each of an experiment's
// nodes and receivers. One that was read from elsewhere may not.
func (s *Summary) Covers(e *spec.Experiment) bool {
	for _, f := range e.Flows {
		flow := s.Flows[f.Name]
		for _, receiver := range f.Receivers {
			if flow == nil || flow.Receivers[e.Nodes[receiver.Node].Name] == nil {
				return false
			}
		}
	}
	for _, node := range e.Nodes {
		if s.Nodes[node.Name] == nil {
			return false
		}
	}
	return len(s.Nodes) == len(e.Nodes)
}

// MarkUnfinished gives the summary the status that it has until its run has ended.
func (s *Summary) MarkUnfinished() {
	s.Status = Interrupted
	s.Error = "the run is still going, or its process was killed"
}

// Unfinished reports whether the run is still going, or its process was killed.
// A run that was asked to stop is also Interrupted, but has no Error.
func (s *Summary) Unfinished() bool { return s.Status == Interrupted && s.Error != "" }

// Fail marks the run as failed, and keeps any earlier cause.
func (s *Summary) Fail(cause error) {
	if s.Status == Failed && s.Error != "" {
		s.Error += "\n" + cause.Error()
		return
	}
	s.Status = Failed
	s.Error = cause.Error()
}

// JSON returns the text of summary.json.
func (s *Summary) JSON() []byte {
	text, err := json.MarshalIndent(s, "", "  ")
	if err != nil {
		panic(err) // Only a NaN can cause this.
	}
	return append(text, '\n')
}

// Err is nil if the run completed.
func (s *Summary) Err() error {
	switch s.Status {
	case Completed:
		return nil
	case Interrupted:
		if s.Error == "" && s.Elapsed == 0 {
			return errors.New("the run was interrupted before it began")
		}
		return errors.New(cmp.Or(s.Error, "the run was interrupted; its results so far are kept"))
	}
	return errors.New(s.Error)
}
