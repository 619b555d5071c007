package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// A headline is one of the few numbers with which a run's page begins.
type headline struct {
	Label, Value, Unit, Detail string
}

// An outcome is what one receiver got of one flow.
type outcome struct {
	*results.Receiver
	flow *spec.Flow
	// name says which flow it is of, if there are several.
	name string
}

// headlines give the result, and what there is to compare it with.
func headlines(e *spec.Experiment, s *results.Summary) []headline {
	var streams, transfers []outcome
	for _, o := range outcomesOf(e, s) {
		switch {
		case o.flow.Finite():
			transfers = append(transfers, o)
		case o.Packets != nil:
			streams = append(streams, o)
		}
	}
	if streams == nil && transfers == nil {
		return nil
	}
	return slices.Concat(
		throughputHeadlines(streams, e.Figures),
		transferHeadlines(transfers),
		optimumHeadlines(streams, e, s),
		baselineHeadlines(streams, e.Figures),
		requirementHeadlines(streams),
	)
}

func outcomesOf(e *spec.Experiment, s *results.Summary) (outcomes []outcome) {
	for i := range e.Flows {
		flow := &e.Flows[i]
		for _, receiver := range flow.Receivers {
			name := e.Nodes[receiver.Node].Name
			o := outcome{Receiver: s.Flows[flow.Name].Receivers[name], flow: flow, name: name}
			if len(e.Flows) > 1 {
				o.name += " (flow " + flow.Name + ")"
			}
			outcomes = append(outcomes, o)
		}
	}
	return outcomes
}

func byThroughput(a, b outcome) int { return cmp.Compare(*a.Packets, *b.Packets) }

func throughputHeadlines(streams []outcome, style spec.Figures) []headline {
	if streams == nil {
		return nil
	}
	worst := slices.MinFunc(streams, byThroughput)
	if len(streams) == 1 {
		return []headline{rateHeadline("Throughput", streams, "at "+worst.name, style)}
	}
	return []headline{
		rateHeadline("Worst receiver", []outcome{worst}, "at "+worst.name, style),
		rateHeadline("Mean receiver", streams, fmt.Sprintf("over %d receivers", len(streams)), style),
	}
}

// rateHeadline gives the mean of some receivers in the file's unit, and in the other one below.
func rateHeadline(label string, streams []outcome, where string, style spec.Figures) headline {
	var packets, bits float64
	bitsAreKnown := true
	for _, o := range streams {
		packets += *o.Packets / float64(len(streams))
		if o.Bits == nil {
			bitsAreKnown = false
			continue
		}
		bits += *o.Bits / float64(len(streams))
	}
	inPackets := fmt.Sprintf("%.1f", packets)
	inMegabits := fmt.Sprintf("%.2f", bits*megabits.scale)
	switch {
	case !bitsAreKnown:
		return headline{Label: label, Value: inPackets, Unit: "packets/s", Detail: where}
	case style.Megabits:
		return headline{Label: label, Value: inMegabits, Unit: "Mb/s", Detail: inPackets + " packets/s, " + where}
	}
	return headline{Label: label, Value: inPackets, Unit: "packets/s", Detail: inMegabits + " Mb/s, " + where}
}

func transferHeadlines(transfers []outcome) []headline {
	if transfers == nil {
		return nil
	}
	finished := slices.DeleteFunc(slices.Clone(transfers), func(o outcome) bool { return o.Completed == 0 })
	if len(finished) < len(transfers) {
		return []headline{{
			Label:  "Transfers completed",
			Value:  fmt.Sprintf("%d of %d", len(finished), len(transfers)),
			Detail: "when the run ended",
		}}
	}
	last := slices.MaxFunc(finished, func(a, b outcome) int { return cmp.Compare(a.Completed, b.Completed) })
	h := headline{Label: "Completed at", Value: fmt.Sprintf("%.2f", last.Completed), Unit: "s", Detail: "at " + last.name}
	if last.Transfer > 0 {
		h.Detail = fmt.Sprintf("%.2f Mb/s, %s", last.Transfer*megabits.scale, h.Detail)
	}
	if len(finished) > 1 {
		h.Detail += fmt.Sprintf(", the last of %d", len(finished))
	}
	return []headline{h}
}

// shareHeadlines has one for the receiver that is furthest below some rate of its own, or none if none has such a rate.
func shareHeadlines(label string, streams []outcome, rateOf func(outcome) float64) []headline {
	// A share of less than this many packets a second would be mostly rounding.
	const leastRate = 0.5
	streams = slices.DeleteFunc(slices.Clone(streams), func(o outcome) bool { return rateOf(o) < leastRate })
	if len(streams) == 0 {
		return nil
	}
	percent := func(o outcome) float64 { return 100 * *o.Packets / rateOf(o) }
	lowest := slices.MinFunc(streams, func(a, b outcome) int { return cmp.Compare(percent(a), percent(b)) })
	detail := fmt.Sprintf("%.1f of %.1f packets/s", *lowest.Packets, rateOf(lowest))
	if len(streams) > 1 {
		detail += ", at " + lowest.name + ", the lowest share"
	}
	return []headline{{Label: label, Value: fmt.Sprintf("%.0f%%", percent(lowest)), Detail: detail}}
}

func requirementHeadlines(streams []outcome) []headline {
	return shareHeadlines("Of the required rate", streams, func(o outcome) float64 { return o.Required })
}

func optimumHeadlines(streams []outcome, e *spec.Experiment, s *results.Summary) []headline {
	hasOptimum := func(o outcome) bool { return o.Optimum != nil }
	if !slices.ContainsFunc(outcomesOf(e, s), hasOptimum) {
		return []headline{{Label: "Optimum", Value: "none", Detail: capitalised(whyNoOptimum(e, s)) + "."}}
	}
	label := "Of the optimum"
	if s.Flows[e.Flows[0].Name].OptimumKind != "" {
		label = "Of turn-taking optimum"
	}
	return shareHeadlines(label, streams, func(o outcome) float64 {
		if !hasOptimum(o) {
			return 0
		}
		return *o.Optimum
	})
}

// whyNoOptimum also covers the cases for which a summary gives no reason.
func whyNoOptimum(e *spec.Experiment, s *results.Summary) string {
	var transports []string
	allCoded := true
	for _, flow := range e.Flows {
		allCoded = allCoded && flow.Transport.Coded
		if name := string(flow.Transport.Name); !slices.Contains(transports, name) {
			transports = append(transports, name)
		}
	}
	switch {
	case s.NoOptimum != "":
		return s.NoOptimum
	case s.Unfinished():
		return "it is found at the end of a run, which this one did not reach"
	case s.Testbed == results.Controlled:
		return "it needs the true links, which only nodes emulated from this file have, and flows that the models cover"
	case len(transports) > 1:
		return "the models do not cover a mixture of " + strings.Join(transports, " and ") + " flows"
	case !allCoded:
		return "the models do not cover " + transports[0] + " flows"
	case slices.ContainsFunc(e.Flows, func(flow spec.Flow) bool { return flow.Finite() }):
		return "the models do not cover coded flows that have a size"
	}
	return "the network is too large for the search, changes too often, or adjusts settings that the search does not"
}

// baselineHeadlines has one if the summary says what the source would deliver without relays.
func baselineHeadlines(streams []outcome, style spec.Figures) []headline {
	streams = slices.DeleteFunc(slices.Clone(streams), func(o outcome) bool { return o.SourceAlone == nil })
	if len(streams) == 0 {
		return nil
	}
	worst := slices.MinFunc(streams, byThroughput)
	detail := "Without relays, some receiver would get nothing."
	if *worst.SourceAlone > 0 {
		detail = fmt.Sprintf("The worst receiver got %.2f times this.", *worst.Packets / *worst.SourceAlone)
	}
	h := headline{
		Label:  "Baseline: source alone",
		Value:  fmt.Sprintf("%.1f", *worst.SourceAlone),
		Unit:   "packets/s",
		Detail: detail,
	}
	if style.Megabits && worst.Bits != nil && *worst.Packets > 0 {
		bitsPerPacket := *worst.Bits / *worst.Packets
		h.Value = fmt.Sprintf("%.2f", *worst.SourceAlone*bitsPerPacket*megabits.scale)
		h.Unit = megabits.label
	}
	return []headline{h}
}
