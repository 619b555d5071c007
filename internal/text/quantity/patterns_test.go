package quantity

import (
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
)

func takes[T any](parse func(string) (T, error)) func(string) error {
	return func(text string) error {
		_, err := parse(text)
		return err
	}
}

// aboutSize matches the errors that no pattern is meant to foresee.
var aboutSize = regexp.MustCompile(`above zero|not between|whole number|too l`)

func TestEachPatternMatchesWhatItsParserTakes(t *testing.T) {
	kinds := []struct {
		name    string
		pattern string
		parse   func(string) error
	}{
		{"number", NumberPattern, takes(Number)},
		{"probability", ProbabilityPattern, takes(Probability)},
		{"decibels", DecibelsPattern, takes(Decibels)},
		{"frequency", MegahertzPattern, takes(Megahertz)},
		{"length", MetresPattern, takes(Metres)},
		{"power", PowerPattern, takes(Power)},
		{"duration", DurationPattern, takes(Duration)},
		{"size", BytesPattern, takes(Bytes)},
		{"rate", PacketRatePattern + "|" + BitRatePattern, takes(PacketsOrBits)},
	}
	texts := typedQuantities(rand.New(rand.NewPCG(1, 2)), 8000)
	for _, kind := range kinds {
		pattern := regexp.MustCompile(kind.pattern)
		taken := 0
		for _, text := range texts {
			err := kind.parse(text)
			if err != nil && aboutSize.MatchString(err.Error()) {
				continue
			}
			if pattern.MatchString(text) != (err == nil) {
				t.Fatalf("%s: the pattern and the parser differ on %q, for which the error is %v", kind.name, text, err)
			}
			if err == nil {
				taken++
			}
		}
		if taken < 20 {
			t.Errorf("%s: only %d texts are valid", kind.name, taken)
		}
	}
}

// typedQuantities are numbers and units, put together with care and without.
func typedQuantities(random *rand.Rand, count int) (texts []string) {
	pick := func(choices string) string {
		all := strings.Split(choices, "|")
		return all[random.IntN(len(all))]
	}
	for range count {
		unit := pick("|||k|m|M|g|Ki|u|µ|d") +
			pick("||%|dB|dBm|W|Hz|m|ft|s|sec|min|h|days|B|b|bytes|pps|pkt/s|bps|b/s|bit|bits|bits/sec|m30s|h 5 m|e")
		if random.IntN(4) == 0 {
			unit = strings.ToUpper(strings.ReplaceAll(unit, "µ", "u"))
		}
		sign := pick("||||-|+|−")
		number := pick("0|1|1|20|0.5|.5|5.|1e2|1E-1|1,5|1 5|.|")
		texts = append(texts, sign+number+pick("|| |\u00a0")+unit)
	}
	return texts
}
