package emulator

import "github.com/airloop/airloop/radio"

// table is the medium in which only the listed or the surveyed links exist.
type table struct {
	unshared
	listed   [][]link             // by sender
	surveyed map[surveyKey][]link // a cache of what the survey gives
}

// A surveyKey is what a frame's links depend on when a survey is replayed.
type surveyKey struct {
	sender int
	body   int // bytes
	power  radio.Power
	rate   radio.BitRate
}

func newTable(w *World) medium {
	t := &table{
		listed:   make([][]link, len(w.radios)),
		surveyed: map[surveyKey][]link{},
	}
	for _, l := range w.experiment.Links {
		t.listed[l.From] = append(t.listed[l.From], link{to: w.radios[l.To], delivery: l.Delivery})
	}
	t.unshared = newUnshared(w, t.linksFrom)
	return t
}

// linksFrom lists the radios that a sender's present frame may reach.
func (t *table) linksFrom(from *Radio) []link {
	if t.experiment.Medium.Replay == nil {
		return t.listed[from.index]
	}
	key := surveyKey{
		sender: from.index,
		body:   len(from.frame.Body),
		power:  from.power,
		rate:   from.scheme.Legacy,
	}
	links, known := t.surveyed[key]
	if !known {
		links = t.replayLinks(from)
		t.surveyed[key] = links
	}
	return links
}

// replayLinks asks the survey who would hear a sender's present frame.
func (t *table) replayLinks(from *Radio) []link {
	replay := t.experiment.Medium.Replay
	var links []link
	for i, to := range t.radios {
		delivery, signal := replay.Delivery(from.index, i, from.radiatedPower(), from.scheme.Legacy, len(from.frame.Body))
		if delivery > negligible {
			links = append(links, link{
				to:       to,
				delivery: delivery * listedDelivery(t.experiment, from.index, i),
				signal:   signal,
			})
		}
	}
	return links
}

func (*table) retuned(*Radio) {}
func (*table) moved()         {}
