package emulator

// table is the medium in which only the listed links exist, whatever the power.
type table struct {
	unshared
	links [][]link
}

func newTable(w *World) medium {
	t := &table{links: make([][]link, len(w.radios))}
	for _, l := range w.experiment.Links {
		t.links[l.From] = append(t.links[l.From], link{to: w.radios[l.To], delivery: l.Delivery})
	}
	t.unshared = newUnshared(w, func(from *Radio) []link { return t.links[from.index] })
	return t
}

func (*table) retuned(*Radio) {}
func (*table) moved()         {}
