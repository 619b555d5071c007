package multipath

import (
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestARoundRobinStaysCloseToItsWeights(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var weights []float64
		total := 0.0
		for _, weight := range rapid.SliceOfN(rapid.IntRange(0, 9), 1, 6).Draw(t, "weights") {
			weights = append(weights, float64(weight))
			total += float64(weight)
		}
		var roundRobin weightedRoundRobin
		if total == 0 {
			if chosen := roundRobin.next(weights); chosen != -1 {
				t.Fatalf("it chose %d, which has no weight", chosen)
			}
			return
		}
		dealt := make([]float64, len(weights))
		for turn := 1.0; turn <= 100; turn++ {
			chosen := roundRobin.next(weights)
			dealt[chosen]++
			if ahead := dealt[chosen] - turn*weights[chosen]/total; ahead >= 1 {
				t.Fatalf("after %g turns it has dealt %v", turn, dealt)
			}
		}
	})
}

func TestAStatusSurvivesFloat32(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sent := status{
			oldest: rapid.Uint64().Draw(t, "oldest"),
			ranks:  rapid.SliceOf(rapid.IntRange(0, 255)).Draw(t, "ranks"),
		}
		values := sent.encode()
		for i := range values {
			values[i] = float64(float32(values[i]))
		}
		got, valid := decodeStatus(values)
		if !valid || got.oldest != sent.oldest || !slices.Equal(got.ranks, sent.ranks) {
			t.Fatalf("%+v arrives as %+v", sent, got)
		}
	})
}

// Agents of different releases exchange these values.
func TestAnAdvertsLayout(t *testing.T) {
	values := []float64{100, 7, 0.1, 0.2, 3, 0.9, 40, 50}
	want := advert{
		typicalRate: 100,
		broadcasts:  7,
		prices:      []float64{0.1, 0.2},
		links:       []advertisedLink{{neighbour: 3, delivery: 0.9, rates: []float64{40, 50}}},
	}
	if got := want.encode(); !slices.Equal(got, values) {
		t.Errorf("it is sent as %v, want %v", got, values)
	}
	if got, valid := decodeAdvert(values, 2); !valid || !reflect.DeepEqual(got, want) {
		t.Errorf("it is read as %+v, want %+v", got, want)
	}
	for _, length := range []int{0, 3, 7} {
		if _, valid := decodeAdvert(values[:length], 2); valid {
			t.Errorf("its first %d values pass for an advert", length)
		}
	}
}

func TestADeliveryMeterFollowsALinkAcrossAWrapAndARestart(t *testing.T) {
	var meter deliveryMeter
	sent, heard := float64(countModulus-1000), 0.0
	run := func(when string, heardOfTen float64) {
		for range 500 {
			sent = math.Mod(sent+10, countModulus)
			heard += heardOfTen
			meter.update(sent, heard, 50*time.Millisecond, true)
		}
		if got := meter.ratio(); math.Abs(got-heardOfTen/10) > 0.005 {
			t.Errorf("%s the ratio is %.3f, want %g", when, got, heardOfTen/10)
		}
	}
	run("across the wrap", 8)
	run("once the link is worse", 3)

	meter.update(5, heard, 50*time.Millisecond, true)
	if got := meter.ratio(); math.Abs(got-0.3) > 0.005 {
		t.Errorf("a restart of the neighbour took the ratio from 0.3 to %.3f", got)
	}
}
