package survey

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/radio"
)

// A Table is a file of measured links that has been read. It may have millions of rows, so it keeps them small.
type Table struct {
	// Remarks name the rows and columns of the file that are not used as they stand.
	Remarks []string

	// nodes are in the order in which the file first names them.
	nodes []surveyedNode
	index map[string]int32 // into nodes, by name

	// hasFaintLinks says that it is airloop's own, which also lists the links that carry only the lowest bit rate.
	hasFaintLinks bool
	// hasDeliveries is false for a table of signals alone, in which only an unheard link has a delivery.
	hasDeliveries    bool
	rowsWithPower    int
	rowsWithoutPower int
	// rates counts the rows at each bit rate, and signals those of each signal in hundredths of a dBm.
	rates   map[radio.BitRate]int
	signals map[int]int
}

type surveyedNode struct {
	name string
	// rows are those in which it sends, by receiver.
	rows []row
	// mentions counts the rows in which it sends or receives.
	mentions int
}

// A row takes 20 bytes. A number that the file does not give is NaN, and a rate or a size is 0.
type row struct {
	to                      int32
	power, signal, delivery float32
	bytes                   uint16
	rateSteps               uint8
}

// rateStep divides every bit rate of 802.11a/b/g.
const rateStep = radio.Mbps / 2

func (r row) rate() radio.BitRate { return radio.BitRate(r.rateSteps) * rateStep }

func (r row) powerOr(usual float64) float64 {
	if power := float64(r.power); known(power) {
		return power
	}
	return usual
}

// wasHeard reports whether the row shows that its link exists.
func (r row) wasHeard() bool { return r.delivery > 0 || known(float64(r.signal)) }

// nodeCalled adds the node if it is new.
func (t *Table) nodeCalled(name string) int32 {
	node, seen := t.index[name]
	if !seen {
		node = int32(len(t.nodes))
		name = strings.Clone(name) // or it would keep its whole line in memory
		t.index[name] = node
		t.nodes = append(t.nodes, surveyedNode{name: name})
	}
	return node
}

func (t *Table) add(one Sounding) {
	from := t.nodeCalled(one.From)
	to := t.nodeCalled(one.To)
	t.nodes[from].mentions++
	t.nodes[to].mentions++
	t.nodes[from].rows = append(t.nodes[from].rows, row{
		to:        to,
		power:     float32(orNaN(one.Power)),
		signal:    float32(orNaN(one.Signal)),
		delivery:  float32(orNaN(one.Delivery)),
		bytes:     uint16(one.FrameBytes),
		rateSteps: uint8(one.Rate / rateStep),
	})
	if one.Power != nil {
		t.rowsWithPower++
	} else {
		t.rowsWithoutPower++
	}
	if one.Delivery != nil && (*one.Delivery > 0 || one.Signal != nil) {
		t.hasDeliveries = true
	}
	if one.Rate != 0 {
		t.rates[one.Rate]++
	}
	if one.Signal != nil {
		t.signals[int(math.Round(100*float64(*one.Signal)))]++
	}
}

func (t *Table) sortRows() {
	for _, node := range t.nodes {
		slices.SortFunc(node.rows, func(a, b row) int { return cmp.Compare(a.to, b.to) })
	}
}

// rowsBetween returns the rows of one link.
func (t *Table) rowsBetween(from, to int32) []row {
	rows := t.nodes[from].rows
	first := sort.Search(len(rows), func(i int) bool { return rows[i].to >= to })
	end := sort.Search(len(rows), func(i int) bool { return rows[i].to > to })
	return rows[first:end]
}

// Names lists the nodes, in natural order.
func (t *Table) Names() []string { return slices.SortedFunc(maps.Keys(t.index), nodeset.Compare) }

// Nodes is Names with only the commonest spelling of those that differ in case alone. Lower case wins a tie.
func (t *Table) Nodes() []string {
	best := map[string]surveyedNode{}
	for _, node := range t.nodes {
		folded := strings.ToLower(node.name)
		rival := best[folded]
		if cmp.Or(cmp.Compare(node.mentions, rival.mentions), cmp.Compare(node.name, rival.name)) > 0 {
			best[folded] = node
		}
	}
	var names []string
	for _, node := range best {
		names = append(names, node.name)
	}
	slices.SortFunc(names, nodeset.Compare)
	return names
}

// NeedsPower reports whether the table gives signals, and never the power that was sent.
func (t *Table) NeedsPower() bool { return len(t.signals) > 0 && t.rowsWithPower == 0 }

// RowsByPower counts the rows that give the power that was sent, and those that do not.
func (t *Table) RowsByPower() (with, without int) { return t.rowsWithPower, t.rowsWithoutPower }

// slowestRate is 0 if no row gives one.
func (t *Table) slowestRate() radio.BitRate {
	if len(t.rates) == 0 {
		return 0
	}
	return slices.Min(slices.Collect(maps.Keys(t.rates)))
}

// signalQuantile returns the signal that a share of all signals are below, and how many there are in all.
func (t *Table) signalQuantile(share float64) (signal radio.Power, count int) {
	for _, rows := range t.signals {
		count += rows
	}
	below := 0
	for _, hundredths := range slices.Sorted(maps.Keys(t.signals)) {
		below += t.signals[hundredths]
		if below > int(share*float64(count)) {
			return radio.Power(hundredths) / 100, count
		}
	}
	return 0, 0
}
