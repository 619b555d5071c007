package survey

import (
	"cmp"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// deliveries gives what the table medium and the wifi medium let through from a to b, in silence.
func deliveries(r *Replay, ricianK *float64, power radio.Power, rate radio.BitRate, body int) map[string]float64 {
	fades := []float64{1}
	if ricianK != nil {
		fades = channel.FadeQuantiles(*ricianK, 1000)
	}
	mean := r.Arriving(0, 1, power) / radio.Power(noise).Milliwatts()
	decoded := 0.0
	for _, fade := range fades {
		if fade*mean >= channel.Detectable {
			decoded += channel.OFDMDelivery(fade*mean, rate, 8*(body+mac.Overhead)) / float64(len(fades))
		}
	}
	table, _ := r.Delivery(0, 1, power, rate, body)
	return map[string]float64{"table": table, "wifi": decoded * r.Passed(0, 1, power, rate, body)}
}

// randomSurvey has any choice of columns, and values that need not fit each other or physics.
func randomSurvey(random *rand.Rand) *Survey {
	sometimes := func() bool { return random.IntN(2) == 0 }
	rates, sizes, powers := []radio.BitRate{0}, []int{0}, []*radio.Power{nil}
	if random.IntN(5) > 0 {
		rates = nil
		for _, i := range random.Perm(len(mac.Rates))[:1+random.IntN(4)] {
			rates = append(rates, mac.Rates[i])
		}
	}
	if sometimes() {
		sizes = []int{1013, 100}[:1+random.IntN(2)]
	}
	if sometimes() {
		powers = []*radio.Power{new(radio.Power(10)), new(radio.Power(3)), new(radio.Power(17))}[:1+random.IntN(3)]
	}
	hasSignals := sometimes()
	s := new(Survey)
	for _, rate := range rates {
		for _, size := range sizes {
			for _, power := range powers {
				one := Sounding{From: "a", To: "b", Power: power, Rate: rate, FrameBytes: size}
				one.Delivery = new(clamp(1.4*random.Float64()-0.2, 0, 1))
				if hasSignals {
					one.Signal = new(radio.Power(-95 + random.IntN(50)))
				}
				s.Soundings = append(s.Soundings, one)
			}
		}
	}
	return s
}

func TestAReplayReproducesEveryRow(t *testing.T) {
	for seed := range uint64(600) {
		random := rand.New(rand.NewPCG(seed, 0))
		s := randomSurvey(random)
		conditions := usual
		if seed%10 == 0 {
			conditions.RicianK = new(4.0)
		}
		replay := NewReplay(tableOf(t, s), conditions)
		for _, row := range s.Soundings {
			// A row holds for any power, rate or size that it does not give.
			power := *cmp.Or(row.Power, new(radio.Power(random.IntN(20))))
			rate := cmp.Or(row.Rate, mac.Rates[random.IntN(len(mac.Rates))])
			body := cmp.Or(row.FrameBytes, 20+random.IntN(2000))
			for medium, got := range deliveries(replay, conditions.RicianK, power, rate, body) {
				if !(math.Abs(got-*row.Delivery) < 0.01) {
					t.Errorf("seed %d: at %v, %v and %d bytes, %s delivers %.3f, want %.3f",
						seed, power, rate, body, medium, got, *row.Delivery)
				}
			}
		}
	}
}

func TestBetweenTwoRatesTheDeliveryIsBetweenTheirs(t *testing.T) {
	for _, signal := range []string{"", "-50"} {
		table := "from,to,power,pdr,rate_mbps,rssi\na,b,10,0.9,6," + signal + "\na,b,10,0.3,54," + signal
		replay := NewReplay(read(t, table), usual)
		for _, rate := range mac.Rates[1 : len(mac.Rates)-1] {
			for medium, got := range deliveries(replay, nil, 10, rate, body) {
				if got < 0.3 || got > 0.9 {
					t.Errorf("with the signal %q, %s delivers %.3f at %v", signal, medium, got, rate)
				}
			}
		}
	}
}

func TestRatesThatFitOneSNRPredictTheOthers(t *testing.T) {
	s := new(Survey)
	for _, rate := range []radio.BitRate{6 * radio.Mbps, 24 * radio.Mbps, 54 * radio.Mbps} {
		for power := radio.Power(0); power <= 20; power += 2 {
			one := Sounding{From: "a", To: "b", Power: new(power), Rate: rate, FrameBytes: body}
			one.Delivery = new(trueDelivery(power, rate))
			s.Soundings = append(s.Soundings, one)
		}
	}
	replay := NewReplay(tableOf(t, s), usual)
	for _, rate := range mac.Rates {
		for power := radio.Power(0); power <= 20; power += 0.5 {
			for medium, got := range deliveries(replay, nil, power, rate, body) {
				if want := trueDelivery(power, rate); math.Abs(got-want) > 0.02 {
					t.Errorf("at %v and %v, %s delivers %.3f, want %.3f", power, rate, medium, got, want)
				}
			}
		}
	}
}
