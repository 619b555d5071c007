package emulator

import "github.com/airloop/airloop/radio"

// table is the medium in which only the listed or the surveyed links exist.
type table struct {
	unshared
	listed   [][]link
	surveyed map[sending][]link
}

type sending struct {
	node, body int
	power      radio.Power
	rate       radio.BitRate
}

func newTable(w *World) medium {
	t := &table{listed: make([][]link, len(w.radios)), surveyed: map[sending][]link{}}
	for _, l := range w.experiment.Links {
		t.listed[l.From] = append(t.listed[l.From], link{to: w.radios[l.To], delivery: l.Delivery})
	}
	t.unshared = newUnshared(w, t.linksFrom)
	return t
}

func (t *table) linksFrom(from *Radio) []link {
	e := t.experiment
	if e.Medium.Replay == nil {
		return t.listed[from.index]
	}
	key := sending{from.index, len(from.frame.Body), from.power, from.frame.Rate}
	links, known := t.surveyed[key]
	if !known {
		for i, to := range t.radios {
			if delivery, signal := e.Medium.Replay.Delivery(from.index, i, onAir(e, from.index, from.power), key.rate, key.body); delivery > negligible {
				links = append(links, link{to, delivery * listedDelivery(e, from.index, i), signal})
			}
		}
		t.surveyed[key] = links
	}
	return links
}

func (*table) retuned(*Radio) {}
func (*table) moved()         {}
