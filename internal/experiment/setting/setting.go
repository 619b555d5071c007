package setting

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/radio"
)

// A Setting is one row of the table, with values of type T.
type Setting[T comparable] struct {
	Names
	// Doc is for the file's schema.
	Doc string
	// ZeroIsSet says that the zero value is one to set. Otherwise it stands for none.
	ZeroIsSet bool
	// Default is what a radio is given back when a pin ends, if the run had asked for nothing.
	// With nil, it gets the value that it had.
	Default *T

	// Type is how the file writes a value. A row with a Word takes only that, and needs no Shape.
	Type schema.Type[T]
	// Plausible refuses a value in a message that is beyond all physics. It may be nil.
	Plausible func(T) bool
	// Lacks says why a radio is known not to take the setting, or nothing. It may be nil.
	Lacks func(radio.Capabilities) string
	// Set gives a value to the tuner's radio. It is nil for what can only be read.
	Set func(*Tuner, T) error
	// Read returns the value in force, if that is known.
	Read func(*Tuner) (T, bool)
	// Explain says in words what came of a value, and why if that is not what was asked.
	// With nil, the value in force is shown.
	Explain func(t *Tuner, asked T) (applied, note string)

	// Record is nil for a setting that has no rows in metrics.csv.
	Record *Recording
}

// Names are what a setting is called in each place. It is left out where one is empty.
type Names struct {
	// Key is for the experiment file, and for what people read.
	Key string
	// Word is for a row that shares its key with another, and takes it when it has just this value.
	Word string
	// Prefix is like Word, for the values that start with it.
	Prefix string
	// Group joins rows that replace each other, and that are pinned together. It defaults to Key.
	Group string
	// Message is its field in MQTT messages, where times are in nanoseconds.
	Message string
	// Summary is its field in summary.json, where times are in seconds.
	Summary string
}

// takes reports whether a key's value is for this row.
func (n Names) takes(key, text string) bool {
	if key == "" || key != n.Key {
		return false
	}
	if n.Word != "" {
		return strings.EqualFold(text, n.Word)
	}
	return strings.HasPrefix(strings.ToLower(text), n.Prefix)
}

// GroupName is that of the row's group.
func (n Names) GroupName() string { return cmp.Or(n.Group, n.Key) }

// A Recording says how a setting's read-back values become rows of metrics.csv.
type Recording struct {
	metric.Metric
	// Always records it in every run, and not only in those that may change it or wait for it.
	Always bool
}

// A Row is a [Setting] of any type.
type Row interface {
	// Called returns the row's names.
	Called() Names
	// Recorded returns the row's Record.
	Recorded() *Recording

	declared() (doc string, shape *schema.Shape)
	parse(text string) (value, error)
	decode(json.RawMessage) (value, error)
	decodeSummary(json.RawMessage) (value, error)
	plausible(value) bool
	lacks(radio.Capabilities) string
	fallback() value
	apply(*Tuner, value) Outcome
	read(*Tuner) value
}

// A value has the type of its row. It is nil for none.
type value interface{}

// In returns the setting's value, if there is one.
func (s *Setting[T]) In(v Values) (T, bool) {
	found, given := v.byField[s.Message].(T)
	return found, given
}

// Of returns the setting's value, or the zero one.
func (s *Setting[T]) Of(v Values) T {
	found, _ := s.In(v)
	return found
}

// Pointer returns the setting's value, or nil.
func (s *Setting[T]) Pointer(v Values) *T {
	found, given := s.In(v)
	if !given {
		return nil
	}
	return &found
}

// To returns values that hold only this one.
func (s *Setting[T]) To(wanted T) Values { return Values{}.with(s, s.wrap(wanted)) }

func (s *Setting[T]) wrap(v T) value {
	var zero T
	if v == zero && !s.ZeroIsSet {
		return nil
	}
	return v
}

// Called implements [Row].
func (s *Setting[T]) Called() Names { return s.Names }

// Recorded implements [Row].
func (s *Setting[T]) Recorded() *Recording { return s.Record }

// Parse reads a value as the file has it.
func (s *Setting[T]) Parse(text string) (T, error) { return s.Type.Parse(text) }

func (s *Setting[T]) declared() (doc string, shape *schema.Shape) {
	if s.Word != "" {
		return s.Doc, schema.Words(s.Word)
	}
	return s.Doc, s.Type.Shape
}

func (s *Setting[T]) parse(text string) (value, error) {
	parsed, err := s.Parse(text)
	return s.wrap(parsed), err
}

func (s *Setting[T]) decode(text json.RawMessage) (value, error) {
	var decoded *T
	if err := json.Unmarshal(text, &decoded); err != nil || decoded == nil {
		return nil, err
	}
	return s.wrap(*decoded), nil
}

func (s *Setting[T]) decodeSummary(text json.RawMessage) (value, error) {
	if _, isTime := value(*new(T)).(time.Duration); isTime {
		return decodeSeconds(text)
	}
	return s.decode(text)
}

func (s *Setting[T]) plausible(v value) bool { return s.Plausible == nil || s.Plausible(v.(T)) }

func (s *Setting[T]) lacks(can radio.Capabilities) string {
	if s.Lacks == nil {
		return ""
	}
	return s.Lacks(can)
}

func (s *Setting[T]) fallback() value {
	if s.Default == nil {
		return nil
	}
	return *s.Default
}

func (s *Setting[T]) read(t *Tuner) value {
	inForce, isKnown := s.Read(t)
	if !isKnown {
		return nil
	}
	return inForce
}

func (s *Setting[T]) apply(t *Tuner, asked value) Outcome {
	outcome := describe(s, asked)
	outcome.Refused = s.lacks(t.device.Capabilities())
	if outcome.Refused != "" {
		return outcome
	}
	if err := s.Set(t, asked.(T)); err != nil {
		outcome.Refused = err.Error()
		return outcome
	}
	t.ReadBack()
	outcome.Applied = shown(s.Read(t))
	if s.Explain != nil {
		outcome.Applied, outcome.Note = s.Explain(t, asked.(T))
	}
	return outcome
}

// describe returns an outcome that says only what was asked.
func describe(row Row, asked value) Outcome {
	names := row.Called()
	return Outcome{Setting: names.Key, Asked: cmp.Or(names.Word, fmt.Sprint(asked))}
}

// known takes a zero value for one that the radio did not give.
func known[T comparable](v T) (T, bool) {
	var zero T
	return v, v != zero
}

const unknown = "unknown"

func shown[T comparable](v T, isKnown bool) string {
	if !isKnown {
		return unknown
	}
	return fmt.Sprint(v)
}
