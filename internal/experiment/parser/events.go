package parser

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
)

const maxEvents = 20_000

var eventsKey = schema.Compound{
	Name:  "events",
	Doc:   "What happens during the run.",
	Shape: schema.OneOrList(eventShape, 0, schema.Unlimited),
}

var eventShape = schema.Named("event", schema.Map(
	atKey, everyKey, whenKey, actionKeys,
	schema.OnlyWhen(schema.AllOf(schema.Gives(everyKey.Name), schema.Not(schema.Gives(whenKey.Name))), untilKey),
	schema.OnlyWhen(schema.Gives(whenKey.Name), againKey),
	schema.Must(schema.Gives(atKey.Name, everyKey.Name, whenKey.Name)),
	schema.AtMostOne(everyKey.Name, whenKey.Name),
))

// The keys that say at what times an event happens.
var (
	atKey = schema.Key[time.Duration]{
		Name: "at",
		Doc:  "When it happens. With every this is the first time, and with when the earliest.",
		Type: timeType,
	}
	everyKey = schema.Key[time.Duration]{
		Name: "every",
		Doc:  "Repeats it with this period.",
		Type: schema.Between(schema.Duration, 10*time.Millisecond, maxDuration),
	}
	untilKey = schema.Key[time.Duration]{
		Name: "until",
		Doc:  "The time after which it is not repeated.",
		Type: schema.Duration,
	}
)

func (r *reader) readEvents(f *document.Field) {
	r.scheduleDepartures()
	for _, item := range f.Items() {
		r.readEvent(item)
		if len(r.Events)+len(r.Triggers) > maxEvents {
			f.Fail("there may be at most %d events, with their repetitions", maxEvents)
			return
		}
	}
	r.scheduleApps()
	spec.SortEvents(r.Events)
}

func (r *reader) readEvent(f *document.Field) {
	at := atKey.In(f)
	repeats := everyKey.In(f).Given()
	waits := whenKey.In(f).Given()
	if !repeats && !waits {
		f.Required(atKey.Name)
	}
	event := r.readActions(f)
	event.At = r.timeInRun(at)
	switch {
	case waits:
		r.readTrigger(f, event)
	case repeats:
		r.repeat(f, event)
	default:
		r.Events = append(r.Events, event)
	}
	f.Close()
	if event.Label == "" && f.Err() == nil {
		f.Fail("this event changes nothing")
	}
}

// repeat adds an event once for each of its times.
func (r *reader) repeat(f *document.Field, event spec.Event) {
	period := everyKey.Get(f)
	until, given := untilKey.Read(f)
	if !given || until >= r.Duration {
		until = r.Duration - time.Nanosecond
	}
	if !atKey.Given(f) {
		event.At = period
	}
	if event.At > until && f.Err() == nil {
		f.Fail("it would first happen at %v, which is too late", event.At)
	}
	for period > 0 && event.At <= until && len(r.Events) <= maxEvents {
		r.Events = append(r.Events, event)
		event.At += period
	}
}
