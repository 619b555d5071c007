package routing

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

const (
	bodyBytes = 1000
	// exchangeTime is DIFS, a frame of bodyBytes at 54 Mb/s, SIFS and an acknowledgement at 24 Mb/s.
	exchangeTime = (34 + 176 + 16 + 28) * time.Microsecond
	slotTime     = 9 * time.Microsecond
)

func checkNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got/want-1) <= tolerance) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestAPerfectLinkCostsOneExchangeAndOneBackoff(t *testing.T) {
	got := Sender{Window: 15}.Cost(bodyBytes, 54*radio.Mbps, 1)
	want := exchangeTime + 15*slotTime/2
	checkNear(t, "the cost", got, want.Seconds(), 1e-9)
}

// sendFrames plays out 802.11's retries, frame by frame.
func sendFrames(random *rand.Rand, s Sender, success float64, frames int) (took time.Duration, delivered float64) {
	for range frames {
		took += s.Pacing
		window := s.Window
		for range 7 {
			took += exchangeTime + time.Duration(random.IntN(window+1))*slotTime
			if random.Float64() < success {
				delivered++
				break
			}
			window = min(2*window+1, 1023)
		}
	}
	return took, delivered
}

func TestALossyLinkCostsWhatItsSimulatedRetriesTake(t *testing.T) {
	const frames = 50_000
	random := rand.New(rand.NewPCG(1, 1))
	for _, s := range []Sender{{Window: 15}, {Window: 255}, {Window: 1023, Pacing: 5 * time.Millisecond}} {
		for _, success := range []float64{0.1, 0.5, 0.9} {
			took, delivered := sendFrames(random, s, success, frames)
			capacity, delivery := s.Unicast(bodyBytes, 54*radio.Mbps, success)
			checkNear(t, "the capacity", capacity, frames/took.Seconds(), 0.03)
			checkNear(t, "the delivery", delivery, delivered/frames, 0.03)
			checkNear(t, "the cost", s.Cost(bodyBytes, 54*radio.Mbps, success), took.Seconds()/delivered, 0.03)
		}
	}
}

func TestALinkThatDeliversNextToNothingIsUnusable(t *testing.T) {
	for success, want := range map[float64]bool{0: true, 0.04: true, 0.06: false} {
		cost := Sender{Window: 15}.Cost(bodyBytes, mac.DefaultRate, success)
		if (cost == Unusable) != want {
			t.Errorf("at a success of %v the cost is %v", success, cost)
		}
	}
}

func TestASenderFollowsTheRadiosSettings(t *testing.T) {
	for name, c := range map[string]struct {
		settings setting.Values
		want     Sender
	}{
		"none": {
			want: Sender{Window: 15},
		},
		"a window": {
			settings: setting.ContentionWindow.To(63),
			want:     Sender{Window: 63},
		},
		"a backoff that a window gives": {
			settings: setting.Backoff.To(31 * slotTime / 2),
			want:     Sender{Window: 31},
		},
		"a backoff beyond any window": {
			settings: setting.Backoff.To(10 * time.Millisecond),
			want:     Sender{Window: 1023, Pacing: 10*time.Millisecond - 1023*slotTime/2},
		},
	} {
		if got := SenderWith(c.settings); got != c.want {
			t.Errorf("%s: the sender is %+v, want %+v", name, got, c.want)
		}
	}
}

func wireBetween(a, b int, loss float64) spec.Wire {
	wire := spec.Wire{Between: [2]int{a, b}, Loss: loss}
	wire.Capacity.Bits = 8e6 // 1000 packets of bodyBytes in a second
	return wire
}

func TestAHopTakesItsWireAndOtherwiseTheAir(t *testing.T) {
	const (
		airCost  = 1e-6
		downNode = 4
	)
	air := func(_, _ int) float64 { return airCost }
	isUp := func(node int) bool { return node != downNode }
	wires := []spec.Wire{
		wireBetween(0, 1, 0),
		wireBetween(0, 2, 0.5),
		wireBetween(0, 3, 1),
		wireBetween(0, downNode, 0),
	}
	costs := WithWires(air, wires, bodyBytes, isUp)
	for ends, want := range (graph{
		{0, 1}:        0.001,
		{0, 2}:        0.002,
		{0, 3}:        Unusable,
		{1, 2}:        airCost,
		{0, downNode}: Unusable,
		{1, downNode}: Unusable,
	}) {
		there := costs(ends[0], ends[1])
		back := costs(ends[1], ends[0])
		if there != want || back != want {
			t.Errorf("the hop %v costs %v there and %v back, want %v", ends, there, back, want)
		}
	}
}
