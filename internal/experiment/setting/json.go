package setting

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/text/jsonobject"
)

// MarshalJSON writes the values as the fields of an MQTT message.
func (v Values) MarshalJSON() ([]byte, error) {
	if v.IsZero() {
		return []byte("{}"), nil
	}
	return json.Marshal(v.byField)
}

// UnmarshalJSON reads the fields of an MQTT message, and ignores those that are no setting's.
func (v *Values) UnmarshalJSON(object []byte) error {
	return v.decode(object, func(names Names) string { return names.Message }, Row.decode)
}

func (v *Values) decode(object []byte, field func(Names) string, decode func(Row, json.RawMessage) (value, error)) error {
	var fields jsonobject.Fields
	if err := json.Unmarshal(object, &fields); err != nil {
		return err
	}
	*v = Values{}
	for _, row := range Table {
		names := row.Called()
		name := field(names)
		text, given := fields[name]
		if name == "" || !given {
			continue
		}
		decoded, err := decode(row, text)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		if decoded == nil {
			continue
		}
		if v.byField == nil {
			v.byField = map[string]value{}
		}
		v.byField[names.Message] = decoded
	}
	return nil
}

// InSummary are values that JSON holds under the names and in the units of summary.json.
type InSummary Values

// firstInSummary keeps the order of release 1's files, so that one is written out as it was read.
var firstInSummary = []Row{Power, Backoff, ContentionWindow, Channel, Rate, Country}

// MarshalJSON leaves out the settings that a summary does not have.
func (s InSummary) MarshalJSON() ([]byte, error) {
	later := slices.DeleteFunc(slices.Clone(Table), func(row Row) bool { return slices.Contains(firstInSummary, row) })
	object := []byte("{}")
	for _, row := range slices.Concat(firstInSummary, later) {
		names := row.Called()
		found := s.byField[names.Message]
		if found == nil || names.Summary == "" {
			continue
		}
		if length, isTime := found.(time.Duration); isTime {
			found = length.Seconds()
		}
		var err error
		object, err = jsonobject.Join(json.RawMessage(object), map[string]value{names.Summary: found})
		if err != nil {
			return nil, err
		}
	}
	return object, nil
}

// UnmarshalJSON ignores the fields that are no setting's.
func (s *InSummary) UnmarshalJSON(object []byte) error {
	return (*Values)(s).decode(object, func(names Names) string { return names.Summary }, Row.decodeSummary)
}

func decodeSeconds(text json.RawMessage) (value, error) {
	var seconds float64
	if err := json.Unmarshal(text, &seconds); err != nil || seconds == 0 {
		return nil, err
	}
	return time.Duration(math.Round(seconds * float64(time.Second))), nil
}
