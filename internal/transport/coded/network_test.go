package coded

import (
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
)

// moment is a controller at 10 s, whose next round ends at 11 s.
type moment struct {
	transport.Conductor
	paused, complete bool
}

func (moment) Elapsed() time.Duration { return 10 * time.Second }

func (moment) NextRoundEnds() time.Duration { return 11 * time.Second }

func (m moment) Offers(int) bool { return !m.paused }

func (m moment) Complete(int) bool { return m.complete }

func TestAFlowHasTurnsOnlyWhileItCanUseThem(t *testing.T) {
	const end = time.Minute
	cases := map[string]struct {
		offer    spec.Offer
		now      moment
		activity flowActivity
		want     float64 // packets a second, or 0 for no turns
	}{
		"running":            {offer: spec.Offer{Rate: 80, Stop: end}, want: 80},
		"about to start":     {offer: spec.Offer{Rate: 80, Start: 10500 * time.Millisecond, Stop: end}, want: 80},
		"starting later":     {offer: spec.Offer{Rate: 80, Start: 12 * time.Second, Stop: end}},
		"stopped":            {offer: spec.Offer{Rate: 80, Stop: 10 * time.Second}},
		"complete":           {offer: spec.Offer{Rate: 80, Stop: end}, now: moment{complete: true}},
		"long paused":        {offer: spec.Offer{Rate: 80, Stop: end}, now: moment{paused: true}},
		"datagrams may grow": {offer: spec.Offer{UDPIn: "in", Stop: end}, activity: flowActivity{offered: 300}, want: 600},
		"paused, with packets on their way": {
			offer:    spec.Offer{Rate: 80, Stop: end},
			now:      moment{paused: true},
			activity: flowActivity{moved: 9500 * time.Millisecond},
			want:     80,
		},
	}
	for name, c := range cases {
		plan := &transport.Plan{Flows: []spec.Flow{{Offer: c.offer, Options: &Options{Forwarding: Planned}}}}
		f := forwarder{run: &transport.Run{Conductor: c.now, Plan: plan}, takesTurns: true, activity: []flowActivity{c.activity}}
		demand, active := f.demand(0)
		if active != (c.want > 0) || active && demand != c.want {
			t.Errorf("%s: the demand is %v, and active is %v", name, demand, active)
		}
	}
}
