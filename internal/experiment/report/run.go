package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// maxPlottedFlows is the most flows, and the most apps, that have charts. The tables and
// metrics.csv hold them all.
const maxPlottedFlows = 12

// maxShownWarnings is the most that leave the result on the first screen. The grave ones come first.
const maxShownWarnings = 4

// A runPage fills in report.html.
type runPage struct {
	*results.Summary
	// RanOn says in a few words what the testbed was.
	RanOn     string
	Headlines []headline
	// The first few warnings stand above the result, and the rest are folded.
	FirstWarnings, MoreWarnings []string
	Tables                      []results.Table
	Calibrated                  *calibrationPart
	EventKinds                  eventKinds
	Sections                    []section
	Captures                    []captureLink
	// Omitted says in sentences what the page leaves out.
	Omitted    []string
	Experiment string
}

// New draws a run from its experiment, its summary and the metrics.csv in its folder.
func New(e *spec.Experiment, s *results.Summary, folder string) (*Report, error) {
	measured, err := readMeasurements(folder, s, e.Flows)
	if err != nil {
		return nil, err
	}
	return newRunReport(e, s, measured), nil
}

func newRunReport(e *spec.Experiment, s *results.Summary, measured *measurements) *Report {
	d := &drawing{
		experiment:   e,
		summary:      s,
		measured:     measured,
		events:       groupEvents(firstOf(s.Events, maxMarkedEvents)),
		accessPoints: accessPointsOf(e, measured),
		delayUnit:    delayUnit(longestDelay(s, measured)),
		charted:      map[metric.Name]bool{},
	}
	if len(s.Events) > maxMarkedEvents {
		d.omit("Only the first %d events are marked.", maxMarkedEvents)
	}
	if len(e.Flows) > maxPlottedFlows {
		d.omit("Only the first %d flows are plotted.", maxPlottedFlows)
	}
	sections := d.sections()
	firstWarnings := firstOf(s.Warnings, maxShownWarnings)
	page := runPage{
		RanOn:         s.Testbed.Describe(e),
		Headlines:     headlines(e, s),
		FirstWarnings: firstWarnings,
		MoreWarnings:  s.Warnings[len(firstWarnings):],
		Summary:       s,
		Tables:        []results.Table{receiverTable(e, s), s.AppTable(e)},
		Calibrated:    d.calibrationPart(),
		EventKinds:    d.events,
		Sections:      sections,
		Captures:      captureLinks(e, s),
		Omitted:       d.omitted,
		Experiment:    string(e.Text),
	}
	if page.Calibrated != nil {
		sections = slices.Concat(sections, page.Calibrated.Sections)
	}
	return newReport("report.html", page, sections, e.Figures)
}

// receiverTable has a shorter note than the terminal's, since the page says elsewhere why there is no
// optimum, and which further senders are hidden.
func receiverTable(e *spec.Experiment, s *results.Summary) results.Table {
	plain := *s
	plain.NoOptimum = ""
	plain.Hidden = firstOf(s.Hidden, 1)
	return plain.Table(e)
}

// A drawing makes the figures of one run.
type drawing struct {
	experiment *spec.Experiment
	summary    *results.Summary
	measured   *measurements
	events     eventKinds
	// accessPoints are by station.
	accessPoints []int
	delayUnit    displayUnit

	// charted holds the metrics that the transports' charts have shown.
	charted map[metric.Name]bool
	omitted []string
	// diagram is nil until a map without positions is drawn.
	diagram *diagram
}

// longestDelay is in seconds. It is the highest of the receivers' 95th percentiles and of the reports' means.
func longestDelay(s *results.Summary, measured *measurements) (longest float64) {
	for _, flow := range s.Flows {
		for _, receiver := range flow.Receivers {
			longest = max(longest, receiver.DelayP95)
		}
	}
	for key, delays := range measured.series {
		if key.metric != metric.Delay.Name {
			continue
		}
		for _, span := range delays.spans {
			longest = max(longest, span.mean())
		}
	}
	return longest
}

// sections returns none for a run that ended before anything was measured, or that had no traffic.
func (d *drawing) sections() []section {
	if d.measured.isEmpty() || d.summary.Elapsed <= 0 || !d.experiment.HasTraffic() {
		return nil
	}
	traffic := d.trafficSections()
	settings := d.settingSections()
	opening := []section{d.receiversSection()}
	closing := []section{
		d.distributionSection(),
		d.policySection(),
		d.routesSection(),
		d.layoutSection(),
		d.linksSection(),
	}
	return slices.Concat(opening, traffic, settings, closing)
}

// omit tells the reader of something that is left out for want of room.
func (d *drawing) omit(sentence string, limit int) {
	d.omitted = append(d.omitted, fmt.Sprintf(sentence, limit))
}

// newUnshadedChart has the run's events marked.
func (d *drawing) newUnshadedChart(title string, unit displayUnit, size size) *timeChart {
	chart := newTimeChart(title, unit, size, d.summary.Elapsed, d.summary.Elapsed)
	chart.mark(d.events)
	return chart
}

// newChart also has the time shaded over which the flows are measured, if there are any.
func (d *drawing) newChart(title string, unit displayUnit, size size) *timeChart {
	if len(d.experiment.Flows) == 0 {
		return d.newUnshadedChart(title, unit, size)
	}
	chart := newTimeChart(title, unit, size, d.summary.MeasureFrom, d.summary.Elapsed)
	chart.mark(d.events)
	return chart
}

// smoothingTime is the seconds over which a plotted rate is averaged: about a sixtieth of the
// run. Coded payloads come a generation at a time, so it is whole seconds for those.
func smoothingTime(elapsed float64, coded bool) float64 {
	step := 0.25
	if coded {
		step = 1
	}
	return max(1, math.Round(elapsed/60/step)) * step
}
