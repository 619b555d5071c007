package air

import (
	"reflect"
	"testing"

	"github.com/airloop/airloop/radio"
)

// A hearing has the pairs of nodes that hear each other, with their signal if that is known.
type hearing struct {
	nodes   int
	signals map[[2]int]*radio.Power
}

func newHearing(nodes int, pairs ...[2]int) hearing {
	h := hearing{nodes: nodes, signals: map[[2]int]*radio.Power{}}
	for _, pair := range pairs {
		h.join(pair[0], pair[1], nil)
	}
	return h
}

// inLine has each node hear only the one before it and the one after it.
func inLine(nodes int) hearing {
	h := newHearing(nodes)
	for node := 1; node < nodes; node++ {
		h.join(node-1, node, nil)
	}
	return h
}

// inOneRoom has every node hear every other.
func inOneRoom(nodes int) hearing {
	h := newHearing(nodes)
	for a := range nodes {
		for b := range a {
			h.join(a, b, nil)
		}
	}
	return h
}

func (h hearing) join(a, b int, signal *radio.Power) {
	h.signals[[2]int{a, b}] = signal
	h.signals[[2]int{b, a}] = signal
}

func (h hearing) Nodes() int { return h.nodes }

func (h hearing) Audible(from, to int) bool {
	_, heard := h.signals[[2]int{from, to}]
	return heard
}

func (h hearing) Signal(from, to int) *radio.Power { return h.signals[[2]int{from, to}] }

func unicast(from, to int) Link { return Link{From: from, To: []int{to}, Rate: 6 * radio.Mbps} }

func broadcast(from int, to ...int) Link {
	return Link{From: from, To: to, Broadcast: true, Rate: 6 * radio.Mbps}
}

func TestWhichLinksOfALineDisturbEachOther(t *testing.T) {
	for name, c := range map[string]struct {
		a, b Link
		want bool
	}{
		"one sender":                     {a: unicast(1, 0), b: unicast(1, 2), want: true},
		"one listener":                   {a: unicast(0, 1), b: unicast(2, 1), want: true},
		"a listener that sends":          {a: unicast(0, 1), b: unicast(1, 2), want: true},
		"senders that hear each other":   {a: unicast(1, 0), b: unicast(2, 3), want: true},
		"a sender beside a listener":     {a: unicast(0, 1), b: unicast(2, 3), want: true},
		"listeners that acknowledge":     {a: unicast(0, 1), b: unicast(3, 2), want: true},
		"listeners that stay silent":     {a: broadcast(0, 1), b: broadcast(3, 2), want: false},
		"one listener that acknowledges": {a: broadcast(0, 1), b: unicast(3, 2), want: true},
		"links three hops apart":         {a: unicast(0, 1), b: unicast(3, 4), want: false},
	} {
		if got := Disturb(inLine(5), c.a, c.b); got != c.want {
			t.Errorf("%s: Disturb returns %v", name, got)
		}
		if got := Disturb(inLine(5), c.b, c.a); got != c.want {
			t.Errorf("%s, the other way round: Disturb returns %v", name, got)
		}
	}
}

func TestOnlyAUnicastThatIsKnownToBeMuchLouderSurvivesAnotherSender(t *testing.T) {
	fast := unicast(0, 1)
	fast.Rate = 54 * radio.Mbps
	for name, c := range map[string]struct {
		victim       Link
		interference *radio.Power
		drowned      bool
	}{
		"14 dB louder at 6 Mb/s":  {victim: unicast(0, 1), interference: new(radio.Power(-64))},
		"13 dB louder at 6 Mb/s":  {victim: unicast(0, 1), interference: new(radio.Power(-63)), drowned: true},
		"14 dB louder at 54 Mb/s": {victim: fast, interference: new(radio.Power(-64)), drowned: true},
		"35 dB louder at 54 Mb/s": {victim: fast, interference: new(radio.Power(-85))},
		"an unknown signal":       {victim: unicast(0, 1), drowned: true},
		"a loud broadcast":        {victim: broadcast(0, 1), interference: new(radio.Power(-85)), drowned: true},
	} {
		h := newHearing(3)
		h.join(0, 1, new(radio.Power(-50)))
		h.join(2, 1, c.interference)
		if got := Drowns(h, 2, c.victim); got != c.drowned {
			t.Errorf("%s: Drowns returns %v", name, got)
		}
	}
}

func TestHiddenPairsAreListedOnceAndInOrder(t *testing.T) {
	links := []Link{unicast(4, 3), unicast(2, 3), unicast(2, 1), unicast(0, 1)}
	want := []HiddenPair{
		{Senders: [2]int{0, 2}, At: []int{1}},
		{Senders: [2]int{2, 4}, At: []int{3}},
	}
	if got := HiddenPairs(inLine(5), links); !reflect.DeepEqual(got, want) {
		t.Errorf("the hidden pairs are %v, want %v", got, want)
	}
}

func TestSendersAreHiddenUnlessEachHearsTheOther(t *testing.T) {
	h := inOneRoom(3)
	links := []Link{unicast(0, 1), unicast(2, 1)}
	if got := HiddenPairs(h, links); got != nil {
		t.Errorf("in one room the hidden pairs are %v", got)
	}
	delete(h.signals, [2]int{0, 2})
	if got := HiddenPairs(h, links); len(got) != 1 {
		t.Errorf("with a link that works one way the hidden pairs are %v", got)
	}
}
