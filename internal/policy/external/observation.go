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

// The protocol has names where package allocator has indices, and seconds.

type observation struct {
	Version int             `json:"version"`
	Time    float64         `json:"time_s"`
	Nodes   map[string]node `json:"nodes"`
	Flows   map[string]flow `json:"flows"`
}

type node struct {
	Counted      float64                `json:"counted_s,omitempty"`
	Gone         bool                   `json:"gone,omitempty"`
	Power        *radio.Power           `json:"power_dbm,omitempty"`
	PowerRange   []radio.Power          `json:"power_range_dbm,omitempty"`
	Backoff      float64                `json:"backoff_s,omitempty"`
	BackoffRange []float64              `json:"backoff_range_s,omitempty"`
	Rate         radio.BitRate          `json:"rate_bps,omitempty"`
	Rates        []radio.BitRate        `json:"rates_bps,omitempty"`
	Signal       map[string]radio.Power `json:"signal_dbm"`
}

type flow struct {
	Source    string            `json:"source"`
	Receivers []string          `json:"receivers"`
	Ceiling   float64           `json:"ceiling_pps"`
	Counts    map[string]counts `json:"counts"` // of the nodes that reported
}

type counts struct {
	Sent       int64            `json:"sent"`
	Lacking    float64          `json:"lacking_s"`
	Received   map[string]int64 `json:"received"`
	Innovative map[string]int64 `json:"innovative"`
}

func describe(o *allocator.Observation) observation {
	out := observation{1, o.Elapsed.Seconds(), map[string]node{}, map[string]flow{}}
	for _, n := range o.Nodes {
		described := node{
			Counted: n.Counted.Seconds(),
			Gone:    n.Gone,
			Power:   n.Power,
			Backoff: n.Backoff.Seconds(),
			Rate:    n.Rate,
			Rates:   n.Rates,
			Signal:  map[string]radio.Power{},
		}
		if n.PowerRange != nil {
			described.PowerRange = []radio.Power{n.PowerRange.Min, n.PowerRange.Max}
		}
		if n.MaxBackoff > 0 {
			described.BackoffRange = []float64{n.MinBackoff.Seconds(), n.MaxBackoff.Seconds()}
		}
		for _, s := range n.Signals {
			described.Signal[o.Nodes[s.From].Name] = s.Strength
		}
		out.Nodes[n.Name] = described
	}
	for _, f := range o.Flows {
		described := flow{Source: o.Nodes[f.Source].Name, Ceiling: f.Ceiling, Counts: map[string]counts{}}
		for _, receiver := range f.Receivers {
			described.Receivers = append(described.Receivers, o.Nodes[receiver].Name)
		}
		for i, c := range f.Counts {
			own := counts{c.Sent, c.Lacking.Seconds(), map[string]int64{}, map[string]int64{}}
			for _, l := range c.Links {
				own.Received[o.Nodes[l.From].Name], own.Innovative[o.Nodes[l.From].Name] = l.Received, l.Innovative
			}
			if o.Nodes[i].Counted > 0 {
				described.Counts[o.Nodes[i].Name] = own
			}
		}
		out.Flows[f.Name] = described
	}
	return out
}

type answer struct {
	Nodes map[string]struct {
		Power   *radio.Power `json:"power_dbm"`
		Backoff *float64     `json:"backoff_s"`
		Rate    *float64     `json:"rate_bps"`
	} `json:"nodes"`
	Probe    bool    `json:"probe"`
	Interval float64 `json:"interval_s"`
	Note     string  `json:"note"`
}

func seconds(s float64) time.Duration { return time.Duration(min(s, 3600) * float64(time.Second)) }

// parse refuses unknown keys, since a slip would otherwise change nothing and say nothing.
func parse(line []byte, o *allocator.Observation, offered []allocator.Node) (d allocator.Decision, err error) {
	var a answer
	decoder := json.NewDecoder(bytes.NewReader(line))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&a)
	if wrong, is := errors.AsType[*json.UnmarshalTypeError](err); is && wrong.Field != "" {
		return d, fmt.Errorf("%s cannot be a JSON %s", wrong.Field, wrong.Value)
	} else if key, is := strings.CutPrefix(fmt.Sprint(err), "json: unknown field "); is {
		return d, errors.New(document.Unknown("key", strings.Trim(key, `"`), []string{"nodes", "power_dbm", "backoff_s", "rate_bps", "probe", "interval_s", "note"}))
	} else if err != nil || decoder.More() || line[0] != '{' {
		return d, errors.New(`expected JSON such as {"nodes": {"node1": {"power_dbm": 10}}}; print anything else to standard error`)
	} else if a.Interval < 0 || a.Interval > 60 {
		return d, errors.New("interval_s goes from 0 to 60")
	}
	if d.Probe, d.Interval = a.Probe, seconds(a.Interval); a.Note != "" {
		d.Notes = []string{a.Note}
	}
	var names []string
	for _, n := range o.Nodes {
		names = append(names, n.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(a.Nodes)) {
		set, s := a.Nodes[name], allocator.Setting{Node: slices.Index(names, name)}
		switch {
		case s.Node < 0:
			return d, errors.New(document.Unknown("node", name, names))
		case set.Power != nil && o.Nodes[s.Node].PowerRange == nil && offered[s.Node].PowerRange == nil:
			return d, fmt.Errorf("the power of %s is not adjustable: see allocator.adjust", name)
		case set.Backoff != nil && o.Nodes[s.Node].MaxBackoff == 0 && offered[s.Node].MaxBackoff == 0:
			return d, fmt.Errorf("the backoff of %s is not adjustable: see allocator.adjust", name)
		case set.Backoff != nil && *set.Backoff < 0:
			return d, fmt.Errorf("the backoff of %s is negative", name)
		case set.Backoff != nil:
			s.Backoff = max(1, seconds(*set.Backoff))
		}
		s.Power = set.Power
		if set.Rate != nil {
			s.Rate, err = bitRate(*set.Rate, offered[s.Node], o.Nodes[s.Node])
			if err != nil {
				return d, err
			}
		}
		d.Settings = append(d.Settings, s)
	}
	return d, nil
}

// bitRate takes any way of writing the number, since many languages print 24e6 as 24000000.0.
func bitRate(bps float64, offered, now allocator.Node) (radio.BitRate, error) {
	rates := slices.Concat(offered.Rates, now.Rates)
	if len(rates) == 0 {
		return 0, fmt.Errorf("the bit rate of %s is not adjustable: see allocator.adjust", now.Name)
	}
	for _, rate := range rates {
		if float64(rate) == bps {
			return rate, nil
		}
	}
	return 0, fmt.Errorf("%s cannot send at %.0f bits a second: choose one of its rates_bps", now.Name, bps)
}
