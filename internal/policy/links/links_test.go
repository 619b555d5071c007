package links

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// burst is 20 frames at each bit rate from node 0 to node 1, of which all arrive up to some rate.
func burst(at time.Duration, power radio.Power, fastest radio.BitRate) Measurement {
	m := Measurement{From: 0, To: 1, At: at, Power: power}
	for _, rate := range mac.Rates {
		count := Count{Rate: rate, Sent: 20}
		if rate <= fastest {
			count.Received = 20
		}
		m.Counts = append(m.Counts, count)
	}
	return m
}

func TestOneBurstTellsOfOtherPowers(t *testing.T) {
	table := NewTable(2)
	m := burst(0, 20, 24*radio.Mbps)
	m.Signal = new(radio.Power(-73))
	table.Record(m)
	// 802.11a asks for -74 dBm at 24 Mb/s, -79 at 12 and -66 at 48.
	fastest := map[radio.Power]radio.BitRate{0: 0, 15: 12 * radio.Mbps, 20: 24 * radio.Mbps, 28: 48 * radio.Mbps}
	for power, want := range fastest {
		if got := table.FastestRate(0, 1, power, 1000); got != want {
			t.Errorf("at %v the fastest rate is %v, want %v", power, got, want)
		}
	}
	if got := table.Signal(0, 1, 15); got == nil || *got != -78 {
		t.Errorf("the signal at 15 dBm is %v", got)
	}
	if table.Audible(1, 0, 20) || table.Signal(1, 0, 20) != nil {
		t.Error("something is known of a link that was never measured")
	}
	table.Mirror(0, 1)
	if got := table.FastestRate(1, 0, 20, 1000); got != 24*radio.Mbps {
		t.Errorf("the mirrored link has %v", got)
	}
}

func TestChanceIsAveragedAndAChangeIsNot(t *testing.T) {
	table := NewTable(2)
	record := func(received float64) bool {
		return table.Record(Measurement{To: 1, Counts: []Count{{Rate: mac.Rates[0], Sent: 100, Received: received}}})
	}
	delivery := func() float64 { return table.Deliveries(0, 0, mac.Rates[0])[1] }
	changed := record(65) || record(75)
	if changed || math.Abs(delivery()-0.7) > 1e-6 {
		t.Errorf("65 and 75 of 100 give %g, or were taken for a change", delivery())
	}
	changed = record(10)
	if !changed || math.Abs(delivery()-0.1) > 1e-6 {
		t.Errorf("10 of 100 give %g, or were taken for chance", delivery())
	}
}

func TestDeliveryNeverRisesWithTheBitRate(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		table := NewTable(2)
		power := rapid.Map(rapid.IntRange(0, 20), func(dBm int) radio.Power { return radio.Power(dBm) })
		for i := range rapid.IntRange(1, 20).Draw(t, "measurements") {
			count := Count{
				Rate: rapid.SampledFrom(mac.Rates).Draw(t, "rate"),
				Sent: float64(rapid.IntRange(0, 50).Draw(t, "sent")),
				// A listener may count for a little longer than its sender.
				Received: float64(rapid.IntRange(0, 52).Draw(t, "received")),
			}
			table.Record(Measurement{
				To:     1,
				At:     time.Duration(i) * time.Second,
				Power:  power.Draw(t, "power"),
				Counts: []Count{count},
			})
		}
		asked := power.Draw(t, "asked")
		slower := 1.0
		for _, rate := range mac.Rates {
			delivery := table.Deliveries(0, asked, rate)[1]
			if !(delivery >= 0 && delivery <= slower+1e-9) {
				t.Fatalf("%v delivers %g, and the rate before it %g", rate, delivery, slower)
			}
			slower = delivery
		}
	})
}

func TestUpkeepKeepsToItsShareAndForgetsNobody(t *testing.T) {
	const nodes, burstTime, share = 10, 5 * time.Millisecond, 0.01
	upkeep := NewUpkeep(nodes, 0)
	needs := Needs{
		Burst:   burstTime,
		Share:   share,
		Present: func(node int) bool { return node != 9 },
		Wanted:  []int{0},
	}
	probed := make([]int, nodes)
	var spent time.Duration
	for needs.Now < time.Minute {
		needs.Now += 250 * time.Millisecond
		senders, repeats := upkeep.Next(needs)
		for _, node := range senders {
			probed[node]++
			spent += time.Duration(repeats) * burstTime
		}
	}
	if used := float64(spent) / float64(time.Minute); used > share || used < 0.9*share {
		t.Errorf("probes took %g of the air", used)
	}
	if probed[9] > 0 || slices.Min(probed[:9]) == 0 || probed[0] < 3*probed[1] {
		t.Errorf("the nodes were probed %v times", probed)
	}

	upkeep.Changed(4, []int{1, 2, 3})
	needs.Now += time.Millisecond
	if senders, repeats := upkeep.Next(needs); !slices.Equal(senders, []int{4}) || repeats != suspectRepeats {
		t.Errorf("after all links from node 4 changed, %v are probed %d times", senders, repeats)
	}
}

func TestOldCountsGiveWayToNewOnes(t *testing.T) {
	table := NewTable(2)
	record := func(at time.Duration, sent, received float64) {
		count := Count{Rate: mac.Rates[0], Sent: sent, Received: received}
		table.Record(Measurement{To: 1, At: at, Counts: []Count{count}})
	}
	record(0, 100_000, 80_000)
	record(10*time.Second, 20, 14)
	// After ten seconds the old frames are worth 20, so the two counts weigh the same.
	if got := table.Deliveries(0, 0, mac.Rates[0])[1]; math.Abs(got-0.75) > 1e-3 {
		t.Errorf("the delivery is %g, want 0.75", got)
	}
}
