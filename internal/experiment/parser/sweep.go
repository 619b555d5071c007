package parser

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
)

func (r *reader) readSweep(f, repeat *document.Field) {
	r.readAxes(f, "")
	if times := document.Get(repeat, quantity.Between(quantity.Integer, 1, spec.MaxRuns)); times > 0 || r.Sweep.Axes != nil {
		r.Sweep.Repeat = max(1, times)
	}
	if points := r.Sweep.Points(); points > spec.MaxPoints || points*r.Sweep.Repeat > spec.MaxRuns {
		f.Fail("a sweep may have at most %d points, and %d runs with its repetitions", spec.MaxPoints, spec.MaxRuns)
	}
}

func (r *reader) readAxes(f *document.Field, prefix string) {
	for _, entry := range f.Entries() {
		axis := spec.Axis{Key: prefix + entry.Name()}
		switch first, _, _ := strings.Cut(axis.Key, "."); {
		case first == "sweep" || first == "repeat" || strings.Contains(axis.Key, "="):
			entry.Fail("this cannot be swept")
		case r.strayNode(axis.Key) != "":
			entry.Unknown("node", r.strayNode(axis.Key), r.names)
		case entry.Has("from") || entry.Has("step"):
			axis.Values = readSteps(entry)
		case entry.Kind() == document.Map:
			r.readAxes(entry, axis.Key+".")
		case entry.Given() && len(entry.Items()) == 0:
			entry.Fail("give at least one value")
		default:
			for _, item := range entry.Items() {
				axis.Values = append(axis.Values, item.Inline())
			}
		}
		if sorted := slices.Sorted(slices.Values(axis.Values)); len(slices.Compact(sorted)) < len(axis.Values) {
			entry.Fail("a value is listed twice: repeat makes repetitions")
		} else if slices.ContainsFunc(r.Sweep.Axes, func(other spec.Axis) bool { return other.Key == axis.Key }) {
			entry.Fail("this key is swept twice")
		} else if len(axis.Values) > 0 {
			r.Sweep.Axes = append(r.Sweep.Axes, axis)
		}
	}
}

// strayNode returns the name in a key such as nodes.NAME.power, if it is no node's.
func (r *reader) strayNode(key string) string {
	rest, inNodes := strings.CutPrefix(key, "nodes.")
	name, _, deeper := strings.Cut(rest, ".")
	if !inNodes || !deeper || strings.Contains(name, "[") || slices.ContainsFunc(r.names, func(known string) bool { return strings.HasPrefix(rest, known+".") }) {
		return ""
	}
	return name
}

func readSteps(f *document.Field) (values []string) {
	from, to, step := document.Get(f.Required("from"), quantity.Split), document.Get(f.Required("to"), quantity.Split), document.Get(f.Required("step"), quantity.Split)
	if f.Close(); f.Err() != nil {
		return nil
	}
	if amounts := []quantity.Amount{from, to, step}; quantity.InOneUnit(amounts) {
		from, to, step = amounts[0], amounts[1], amounts[2]
	}
	count := math.Floor((to.Number-from.Number)/step.Number+1e-9) + 1
	switch inDecibels := strings.EqualFold(step.Unit+"m", from.Unit) && strings.EqualFold(step.Unit, "dB"); {
	case !strings.EqualFold(from.Unit, to.Unit) || !strings.EqualFold(cmp.Or(step.Unit, from.Unit), from.Unit) && !inDecibels:
		f.Fail("give from, to and step in one unit")
	case step.Number == 0 || count < 1:
		f.Fail("steps of %g never lead from %g to %g", step.Number, from.Number, to.Number)
	case count > spec.MaxPoints:
		f.Fail("a sweep may have at most %d points", spec.MaxPoints)
	default:
		for i := range int(count) {
			value, _ := strconv.ParseFloat(strconv.FormatFloat(from.Number+float64(i)*step.Number, 'f', 9, 64), 64)
			values = append(values, strconv.FormatFloat(value+0, 'f', -1, 64)+from.Unit)
		}
	}
	return values
}
