package external

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/experiment/metric"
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
	Metrics  metrics               `json:"metrics"`
}

// A nodeAnswer has nil for each setting that is to stay.
type nodeAnswer struct {
	Power   *radio.Power `json:"power_dbm"`
	Backoff *float64     `json:"backoff_s"`
	Rate    *float64     `json:"rate_bps"`
	Window  *float64     `json:"cw"`
	Channel *float64     `json:"channel"`
	Metrics metrics      `json:"metrics"`
}

// metrics are the program's own, by name. A value of null is not known.
type metrics map[string]*float64

// These are the keys of an answer and of a nodeAnswer.
var (
	answerKeys = []string{"nodes", "probe", "interval_s", "note", "metrics"}
	nodeKeys   = []string{"power_dbm", "backoff_s", "rate_bps", "cw", "channel", "metrics"}
)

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

	if err := a.Metrics.addTo(&decision, ""); err != nil {
		return allocator.Decision{}, err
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
		if err := a.Nodes[name].Metrics.addTo(&decision, name); err != nil {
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
		return answer{}, explain(err, line)
	}
	if decoder.More() || line[0] != '{' {
		return answer{}, errNotAnAnswer
	}
	return a, nil
}

// explain rewords an error of package json for the program's author.
func explain(err error, line []byte) error {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return fmt.Errorf("%s cannot be a JSON %s", wrong.Field, wrong.Value)
	}
	if key, found := unknownKey(line); found {
		return explainKey(key)
	}
	if bytes.Contains(line, []byte("NaN")) || bytes.Contains(line, []byte("Infinity")) {
		return errors.New("JSON has no NaN or Infinity: give null for a metric that is not known")
	}
	return errNotAnAnswer
}

// explainKey tells a key that is in the wrong place from one that is misspelt.
func explainKey(key string) error {
	if slices.Contains(nodeKeys, key) {
		return fmt.Errorf(`%q is a node's setting, which goes under "nodes" and its name`, key)
	}
	if slices.Contains(answerKeys, key) {
		return fmt.Errorf(`%q is not a node's setting, so it goes beside "nodes"`, key)
	}
	known := slices.Compact(slices.Sorted(slices.Values(slices.Concat(answerKeys, nodeKeys))))
	return fmt.Errorf(`%s; a node's settings go under "nodes" and its name`, document.Unknown("key", key, known))
}

// unknownKey finds a key that an answer may not have. Package json names it only in the text of its error.
func unknownKey(line []byte) (key string, found bool) {
	if key, found := keyNotAmong(line, answerKeys); found {
		return key, true
	}
	var lenient struct {
		Nodes map[string]json.RawMessage `json:"nodes"`
	}
	_ = json.Unmarshal(line, &lenient) // A line that is not JSON has no keys.
	for _, name := range slices.Sorted(maps.Keys(lenient.Nodes)) {
		if key, found := keyNotAmong(lenient.Nodes[name], nodeKeys); found {
			return key, true
		}
	}
	return "", false
}

// keyNotAmong returns a key of a JSON object that is not a known one. Like package json, it ignores case.
func keyNotAmong(object []byte, known []string) (key string, found bool) {
	var values map[string]json.RawMessage
	_ = json.Unmarshal(object, &values) // What is not an object has no keys.
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if !slices.ContainsFunc(known, func(other string) bool { return strings.EqualFold(key, other) }) {
			return key, true
		}
	}
	return "", false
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
	if a.Backoff != nil && a.Window != nil {
		return setting, fmt.Errorf("give %s backoff_s or cw, not both: one replaces the other", now.Name)
	}
	var rateErr, windowErr, channelErr error
	setting.Rate, rateErr = choose(a.Rate, slices.Concat(first.Rates, now.Rates), "bit rate", "rates_bps", now)
	setting.Window, windowErr = choose(a.Window, slices.Concat(first.Windows, now.Windows), "cw", "cws", now)
	setting.Channel, channelErr = choose(a.Channel, slices.Concat(first.Channels, now.Channels), "channel", "channels", now)
	return setting, cmp.Or(rateErr, windowErr, channelErr)
}

// choose finds a number among a setting's choices, which the observation has under listKey. It takes any
// way of writing the number, since many languages print 24e6 as 24000000.0. With none, it returns 0.
func choose[T ~int | ~int64](given *float64, choices []T, setting, listKey string, n allocator.Node) (T, error) {
	if given == nil {
		return 0, nil
	}
	choices = slices.Compact(slices.Sorted(slices.Values(choices)))
	if len(choices) == 0 {
		return 0, notAdjustable(setting, n)
	}
	for _, choice := range choices {
		if float64(choice) == *given {
			return choice, nil
		}
	}
	return 0, fmt.Errorf("%s cannot have the %s %.10g: choose one of its %s, %d", n.Name, setting, *given, listKey, choices)
}

// addTo takes the node that they are about, or no name.
func (m metrics) addTo(decision *allocator.Decision, node string) error {
	for _, name := range slices.Sorted(maps.Keys(m)) {
		if _, err := metric.OfPolicy(name); err != nil {
			return err
		}
		if value := m[name]; value != nil {
			decision.Metrics = append(decision.Metrics, allocator.Metric{Name: name, Node: node, Value: *value})
		}
	}
	return nil
}

func notAdjustable(setting string, n allocator.Node) error {
	return fmt.Errorf("the %s of %s is not adjustable: see allocator.adjust, and any warning about its radio", setting, n.Name)
}

func duration(seconds float64) time.Duration {
	return time.Duration(min(seconds, maxDurationSeconds) * float64(time.Second))
}
