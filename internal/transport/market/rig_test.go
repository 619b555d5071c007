package market_test

import (
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/elastic"
	"github.com/airloop/airloop/internal/transport/layered"
	"github.com/airloop/airloop/internal/transport/market"
	"github.com/airloop/airloop/internal/transport/transporttest"
)

// interval is the default of pricing.interval.
const interval = 50 * time.Millisecond

// The nodes of the tests' files, by their index.
const (
	a = iota
	b
	c
	d
)

const oneWire = `
duration: 1000s
nodes: [a, b]
wires: [{between: [a, b], capacity: 100pps}]
flows: {f: {transport: elastic, source: a, receivers: b}}`

// A script is an algorithm that does only what its test tells it to.
type script struct {
	*market.Endpoint
	onDemand func()
	onPrices func()
	prices   *market.Prices
	received [][]byte
}

func (s *script) AddDemand()             { s.onDemand() }
func (s *script) ReactToPrices()         { s.onPrices() }
func (s *script) Offered()               {}
func (s *script) Prices() *market.Prices { return s.prices }

func (s *script) ReceiveData(_ int, body []byte) bool {
	s.received = append(s.received, slices.Clone(body))
	return false
}

// fill queues packets of the flow's full length.
func (s *script) fill(to, packets int) {
	for range packets {
		s.Hop(to).Push(make([]byte, transport.PlainHeaderSize+s.Flow.PacketSize))
	}
}

// A rig is a network whose elastic and layered flows run scripts in place of their algorithms.
type rig struct {
	*transporttest.Network
	scripts map[transport.Endpoint]*script
}

func newRig(t *testing.T, file string) *rig {
	r := &rig{scripts: map[transport.Endpoint]*script{}}
	scripted := func(d transport.Descriptor) *transport.Descriptor {
		d.NewEngine = market.NewEngine(func(e *market.Endpoint) market.Algorithm {
			r.scripts[e] = &script{Endpoint: e, onDemand: func() {}, onPrices: func() {}}
			return r.scripts[e]
		})
		return &d
	}
	r.Network = transporttest.New(t, file, scripted(elastic.Descriptor), scripted(layered.Descriptor))
	return r
}

func startRig(t *testing.T, file string) *rig {
	r := newRig(t, file)
	r.Start()
	return r
}

func (r *rig) script(flow, node string) *script { return r.scripts[r.Flow(flow, node).Endpoint] }
