package report

// nodeRows is what is kept of the rows of one node.
type nodeRows struct {
	name string
	// number counts the nodes in the order in which the rows first named them.
	number     int
	lastReport reportPeriod
	// nextPeer is the one that followed this node, when it was last a row's peer.
	nextPeer *nodeRows
	// signals are by the sender's number.
	signals []meanSignal
}

type meanSignal struct {
	totalDBm float64
	readings int
}

func (n *nodeRows) addSignal(sender *nodeRows, dBm float64) {
	n.signals = reaching(n.signals, sender.number)
	n.signals[sender.number].totalDBm += dBm
	n.signals[sender.number].readings++
}

// signalFrom is the mean over the run, in dBm.
func (n *nodeRows) signalFrom(sender *nodeRows) (dBm float64, known bool) {
	if n == nil || sender == nil || sender.number >= len(n.signals) {
		return 0, false
	}
	signal := n.signals[sender.number]
	return signal.totalDBm / float64(signal.readings), signal.readings > 0
}

// reaching returns a slice that is long enough to have an index.
func reaching[T any](items []T, index int) []T {
	if index < len(items) {
		return items
	}
	return append(items, make([]T, index+1-len(items))...)
}

// A nodeTable has the nodes by name.
type nodeTable map[string]*nodeRows

// named adds a node that is missing.
func (t nodeTable) named(name string) *nodeRows {
	node := t[name]
	if node == nil {
		node = &nodeRows{name: name, number: len(t)}
		t[name] = node
	}
	return node
}
