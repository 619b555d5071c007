package external

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/radio"
)

const (
	maxIntervalSeconds = 60
	// maxDurationSeconds keeps a huge number from overflowing a duration.
	maxDurationSeconds = 3600
)

// An answer is the line that the program writes.
type answer struct {
	Nodes    map[string]nodeAnswer `json:"nodes"`
	Probe    bool                  `json:"probe"`
	Interval float64               `json:"interval_s"`
	Note     string                `json:"note"`
}

// A nodeAnswer has nil for each setting that is to stay.
type nodeAnswer struct {
	Power   *radio.Power `json:"power_dbm"`
	Backoff *float64     `json:"backoff_s"`
	Rate    *float64     `json:"rate_bps"`
}

// answerKeys are suggested in place of one that is misspelt.
var answerKeys = []string{"nodes", "power_dbm", "backoff_s", "rate_bps", "probe", "interval_s", "note"}

var errNotAnAnswer = errors.New(`expected JSON such as {"nodes": {"node1": {"power_dbm": 10}}}; ` +
	"print anything else to standard error")

// parse turns a line into a decision. A setting is accepted if it is adjustable in nodes or
// was in firstNodes, so that a person who pins one does not end the run.
func parse(line []byte, nodes, firstNodes []allocator.Node) (allocator.Decision, error) {
	a, err := decode(line)
	if err != nil {
		return allocator.Decision{}, err
	}
	if a.Interval < 0 || a.Interval > maxIntervalSeconds {
		return allocator.Decision{}, fmt.Errorf("interval_s goes from 0 to %d", maxIntervalSeconds)
	}
	decision := allocator.Decision{Probe: a.Probe, Interval: duration(a.Interval)}
	if a.Note != "" {
		decision.Notes = []string{a.Note}
	}

	var names []string
	for _, n := range nodes {
		names = append(names, n.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(a.Nodes)) {
		index := slices.Index(names, name)
		if index < 0 {
			return allocator.Decision{}, errors.New(document.Unknown("node", name, names))
		}
		setting, err := a.Nodes[name].setting(nodes[index], firstNodes[index])
		if err != nil {
			return allocator.Decision{}, err
		}
		setting.Node = index
		decision.Settings = append(decision.Settings, setting)
	}
	return decision, nil
}

// decode refuses unknown keys, since a slip would otherwise change nothing and say nothing.
func decode(line []byte) (answer, error) {
	var a answer
	decoder := json.NewDecoder(bytes.NewReader(line))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&a); err != nil {
		return answer{}, explain(err)
	}
	if decoder.More() || line[0] != '{' {
		return answer{}, errNotAnAnswer
	}
	return a, nil
}

// explain rewords an error of package json for the program's author.
func explain(err error) error {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return fmt.Errorf("%s cannot be a JSON %s", wrong.Field, wrong.Value)
	}
	// Package json has no type for this error.
	if quoted, ok := strings.CutPrefix(err.Error(), "json: unknown field "); ok {
		return errors.New(document.Unknown("key", strings.Trim(quoted, `"`), answerKeys))
	}
	return errNotAnAnswer
}

// setting checks the answer for a node against how that is now, and how it first was.
func (a nodeAnswer) setting(now, first allocator.Node) (allocator.Setting, error) {
	setting := allocator.Setting{Power: a.Power}
	if a.Power != nil && now.PowerRange == nil && first.PowerRange == nil {
		return setting, notAdjustable("power", now)
	}
	if a.Backoff != nil {
		if now.MaxBackoff == 0 && first.MaxBackoff == 0 {
			return setting, notAdjustable("backoff", now)
		}
		if *a.Backoff < 0 {
			return setting, fmt.Errorf("the backoff of %s is negative", now.Name)
		}
		// A backoff of 0 would leave the setting as it is.
		setting.Backoff = max(time.Nanosecond, duration(*a.Backoff))
	}
	if a.Rate != nil {
		rate, err := bitRate(*a.Rate, now, first)
		if err != nil {
			return setting, err
		}
		setting.Rate = rate
	}
	return setting, nil
}

// bitRate takes any way of writing the number, since many languages print 24e6 as 24000000.0.
func bitRate(bps float64, now, first allocator.Node) (radio.BitRate, error) {
	rates := slices.Concat(first.Rates, now.Rates)
	if len(rates) == 0 {
		return 0, notAdjustable("bit rate", now)
	}
	for _, rate := range rates {
		if float64(rate) == bps {
			return rate, nil
		}
	}
	return 0, fmt.Errorf("%s cannot send at %.0f bits a second: choose one of its rates_bps", now.Name, bps)
}

func notAdjustable(setting string, n allocator.Node) error {
	return fmt.Errorf("the %s of %s is not adjustable: see allocator.adjust", setting, n.Name)
}

func duration(seconds float64) time.Duration {
	return time.Duration(min(seconds, maxDurationSeconds) * float64(time.Second))
}
