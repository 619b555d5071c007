package setting

import (
	"iter"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/radio"
)

// Values are some of a radio's settings: those that are asked for, or those that were read
// back. The zero one has none. No method changes one, so they may be shared.
type Values struct {
	byField map[string]value
}

// IsZero reports whether no setting has a value.
func (v Values) IsZero() bool { return len(v.byField) == 0 }

// all yields the values in the table's order.
func (v Values) all(yield func(Row, value) bool) {
	for _, row := range Table {
		if found := v.byField[row.Called().Message]; found != nil && !yield(row, found) {
			return
		}
	}
}

func (v Values) with(row Row, added value) Values {
	if added == nil {
		return v
	}
	fields := make(map[string]value, len(v.byField)+1)
	maps.Copy(fields, v.byField)
	fields[row.Called().Message] = added
	return Values{byField: fields}
}

// And adds other values, and takes none away.
func (v Values) And(other Values) Values {
	for row, added := range other.all {
		v = v.with(row, added)
	}
	return v
}

// Then returns what is left after a change. Each of its values replaces all of its group.
func (v Values) Then(change Values) Values { return v.Without(change.Groups()...).And(change) }

// Groups lists the groups of settings to which the values belong.
func (v Values) Groups() []string {
	var groups []string
	for row := range v.all {
		if group := row.Called().GroupName(); group != "" && !slices.Contains(groups, group) {
			groups = append(groups, group)
		}
	}
	return groups
}

// Without leaves out some groups.
func (v Values) Without(groups ...string) Values {
	return v.filter(func(group string) bool { return !slices.Contains(groups, group) })
}

func (v Values) only(wanted string) Values {
	return v.filter(func(group string) bool { return group == wanted })
}

func (v Values) filter(keep func(group string) bool) Values {
	var kept Values
	for row, found := range v.all {
		if keep(row.Called().GroupName()) {
			kept = kept.with(row, found)
		}
	}
	return kept
}

// Restoring returns the values that bring a group back to how it stands: those that were
// asked for, or else its default, or else those in force.
func Restoring(group string, asked, inForce Values) Values {
	if own := asked.only(group); !own.IsZero() {
		return own
	}
	for _, row := range Table {
		if row.Called().GroupName() == group && row.fallback() != nil {
			return Values{}.with(row, row.fallback())
		}
	}
	return inForce.only(group)
}

// Describe says in words what the values ask for.
func (v Values) Describe() []Outcome {
	var asked []Outcome
	for row, found := range v.all {
		asked = append(asked, describe(row, found))
	}
	return asked
}

// Lack says which of the values a radio is known not to take, and why. It is empty if there is none.
func (v Values) Lack(can radio.Capabilities) string {
	for row := range v.all {
		if why := row.lacks(can); why != "" {
			return "set " + row.Called().Key + ": " + why
		}
	}
	return ""
}

// Plausible reports whether no value is beyond all physics.
func (v Values) Plausible() bool {
	for row, found := range v.all {
		if !row.plausible(found) {
			return false
		}
	}
	return true
}

// Readings yields the values of some rows that have a Record, as metrics.csv has them.
func (v Values) Readings(recorded []Row) iter.Seq2[metric.Metric, float64] {
	return func(yield func(metric.Metric, float64) bool) {
		for _, row := range recorded {
			found := v.byField[row.Called().Message]
			if found != nil && !yield(row.Recorded().Metric, number(found)) {
				return
			}
		}
	}
}

// number converts the value of a recorded setting, which has some numeric type.
func number(v value) float64 {
	if length, isTime := v.(time.Duration); isTime {
		return length.Seconds()
	}
	return reflect.ValueOf(v).Convert(reflect.TypeFor[float64]()).Float()
}

// Metrics lists the metrics of the settings that can be recorded in metrics.csv.
func Metrics() []metric.Metric {
	var metrics []metric.Metric
	for _, row := range Table {
		if recording := row.Recorded(); recording != nil {
			metrics = append(metrics, recording.Metric)
		}
	}
	return metrics
}
