package setting

import (
	"encoding/json"
	"maps"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
)

func wantMessage(t *testing.T, values Values, want string) {
	t.Helper()
	if got, err := json.Marshal(values); err != nil || string(got) != want {
		t.Errorf("the values are %s, %v; want %s", got, err, want)
	}
}

func TestParse(t *testing.T) {
	for _, c := range []struct{ key, text, want string }{
		{"power", "0dBm", `{"power_dbm":0}`},
		{"power", "100mW", `{"power_dbm":20}`},
		{"power", "Auto", `{"auto_power":true}`},
		{"country", "gr", `{"country":"GR"}`},
		{"rate", "6 Mbit/s", `{"rate_bps":6000000}`},
		{"backoff", "2ms", `{"backoff_ns":2000000}`},
	} {
		values, err := Parse(c.key, c.text)
		if err != nil {
			t.Errorf("%s %s: %v", c.key, c.text, err)
		}
		wantMessage(t, values, c.want)
	}
	for key, text := range map[string]string{
		"power": "51dBm", "cw": "16", "channel": "15", "rate": "11Mbps", "country": "GRC", "backoff": "0", "": "1ms",
	} {
		if _, err := Parse(key, text); err == nil {
			t.Errorf("it takes %s for %q", text, key)
		}
	}
}

func TestAChangeReplacesItsWholeGroupAndNothingElse(t *testing.T) {
	start := Power.To(5).And(ContentionWindow.To(31)).And(Channel.To(6))
	wantMessage(t, start.Then(Backoff.To(time.Millisecond)), `{"backoff_ns":1000000,"channel":6,"power_dbm":5}`)
	wantMessage(t, start.Then(AutoPower.To(true)), `{"auto_power":true,"channel":6,"cw":31}`)
	wantMessage(t, start, `{"channel":6,"cw":31,"power_dbm":5}`)
}

func TestRestoringPrefersWhatWasAskedAndThenTheDefault(t *testing.T) {
	inForce := Power.To(9).And(Channel.To(11))
	wantMessage(t, Restoring("power", Power.To(3).And(ContentionWindow.To(7)), inForce), `{"power_dbm":3}`)
	wantMessage(t, Restoring("power", Values{}, inForce), `{"auto_power":true}`)
	wantMessage(t, Restoring("channel", Values{}, inForce), `{"channel":11}`)
}

func TestAMessageMayHaveFieldsFromALaterRelease(t *testing.T) {
	var values Values
	if err := json.Unmarshal([]byte(`{"power_dbm":0,"cw":0,"channel":null,"beams":4}`), &values); err != nil {
		t.Fatal(err)
	}
	wantMessage(t, values, `{"power_dbm":0}`)
}

func TestASummaryIsWrittenAsItWasRead(t *testing.T) {
	const summary = `{"power_dbm":13,"backoff_s":0.0000675,"cw":15,"channel":6,"rate_bps":54000000,"country":"US"}`
	var values InSummary
	if err := json.Unmarshal([]byte(summary), &values); err != nil {
		t.Fatal(err)
	}
	if got := Backoff.Of(Values(values)); got != 67500*time.Nanosecond {
		t.Errorf("the backoff is %v", got)
	}
	if got, err := json.Marshal(values); err != nil || string(got) != summary {
		t.Errorf("it is written as %s, %v", got, err)
	}
}

func TestValuesBeyondAllPhysicsAreNotPlausible(t *testing.T) {
	if !Power.To(-30).And(Backoff.To(time.Second)).Plausible() {
		t.Error("a file's values are not plausible")
	}
	if Power.To(-1e9).Plausible() || Backoff.To(-time.Second).Plausible() {
		t.Error("an absurd value is plausible")
	}
}

func TestReadingsAreInTheUnitsOfTheirMetrics(t *testing.T) {
	values := Power.To(7).And(Backoff.To(2 * time.Millisecond)).And(Channel.To(1))
	got := map[metric.Name]float64{}
	for m, value := range values.Readings([]Row{Rate, Power, Backoff}) {
		got[m.Name] = value
	}
	if want := (map[metric.Name]float64{"power_dbm": 7, "backoff_s": 0.002}); !maps.Equal(got, want) {
		t.Errorf("the readings are %v, want %v", got, want)
	}
}
