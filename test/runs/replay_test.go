package runs

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func pairFile(t *testing.T) string {
	const pair = "duration: 8s\nmeasure_from: 1s\nnodes: [a, b]\nradio: {power: 10dBm}\n" +
		"flows: {f: {transport: broadcast, source: a, receivers: b, rate: 400pps}}"
	path := filepath.Join(t.TempDir(), "pair.yaml")
	if err := os.WriteFile(path, []byte(pair), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestARunDeliversWhatItsSurveyHasForItsBitRate(t *testing.T) {
	table := filepath.Join(t.TempDir(), "rates.csv")
	const rows = "sender,receiver,power_dbm,delivery,rate_mbps\na,b,10,0.9,6\na,b,10,0.5,24\na,b,10,0.2,54\n"
	if err := os.WriteFile(table, []byte(rows), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, model := range []string{"wifi", "table"} {
		medium := fmt.Sprintf("medium={model: %s, survey: %q}", model, table)
		for rate, want := range map[string]float64{"6Mbps": 360, "24Mbps": 200, "54Mbps": 80} {
			newTrial(t, pairFile(t), medium, "radio.rate="+rate).run().expect(want-15, want+15, "f", "b")
		}
	}
}

func TestASurveyHasTheBitRateThatWasHeard(t *testing.T) {
	text, err := os.ReadFile(newTrial(t, pairFile(t), "nodes.a.fixed_rate=6Mbps").survey(10))
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"a,b,10,1,-60,6,", "b,a,10,1,-60,54,"} {
		if !strings.Contains(string(text), want) {
			t.Errorf("there is no %s in\n%s", want, text)
		}
	}
}
