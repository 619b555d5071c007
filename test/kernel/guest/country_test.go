//go:build guest

package guest

import (
	"testing"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/radio"
)

const runInGreece = `
duration: 4s
measure_from: 0s
nodes: [n0, n1]
radio: {country: GR, channel: 6}
flows: {f: {transport: broadcast, source: n0, receivers: n1, rate: 10pps}}
`

// awaitCountry goes by the machine's, which iw lists before any radio's own.
func awaitCountry(t *testing.T, code string) {
	t.Helper()
	shows(t, "iw reg get | grep -m 1 country", "^country "+code)
}

// mixCountries plugs in a radio whose driver hints another country than the user did. The kernel
// then keeps what both allow, calls that 98, and drops every request for a country.
func mixCountries(t *testing.T) {
	plugRadio(t, word(attrCountryHint, "US"))
	awaitCountry(t, "98")
}

// resetCountryAfterwards has the test end in the world's domain, however it went.
func resetCountryAfterwards(t *testing.T) {
	t.Cleanup(func() {
		leaveMixedCountry(t)
		sh(t, "iw reg set 00")
		awaitCountry(t, "00")
	})
}

// leaveMixedCountry has the kernel go back to the user's last country, as it does when its last access point stops.
func leaveMixedCountry(t *testing.T) {
	idle := claim(t, radios-1, radio.Request{})
	idle.do(idle.device.Restore)
	awaitCountry(t, "[0A-Z]{2}")
}

// checkCountry also checks that frames crossed. With "", the summary must state no country.
func checkCountry(t *testing.T, s results.Summary, want string) {
	t.Helper()
	for name, node := range s.Nodes {
		if got := setting.Country.Of(node.Settings); got != want {
			t.Errorf("the summary gives %s the country %q, and should give %q", name, got, want)
		}
	}
	if want != "" && len(s.Warnings) > 0 {
		t.Errorf("the run got its country, and warns %q", s.Warnings)
	}
	if got := *s.Flows["f"].Receivers["n1"].Packets; got < 9 {
		t.Errorf("n1 got %.1f of 10 packets a second", got)
	}
}

// checkRunIn98 makes a run that asks for a country while the kernel takes none.
func checkRunIn98(t *testing.T) {
	t.Helper()
	s := startRun(t, runInGreece).summary(t)
	checkCountry(t, s, "")
	if !matchesAny(s.Warnings, "set country GR: .*mixed the rules of two countries") {
		t.Errorf("the warnings are %q", s.Warnings)
	}
}

func TestCountry98BeforeARun(t *testing.T) {
	startController(t)
	resetCountryAfterwards(t)
	sh(t, "iw reg set DE")
	awaitCountry(t, "DE")
	mixCountries(t)
	startAgents(t, 2, "--state-dir", t.TempDir())
	checkRunIn98(t)

	// The run's access points were the machine's last, so the kernel goes back to the user's country.
	awaitRestored(t)
	awaitCountry(t, "DE")
	checkCountry(t, startRun(t, runInGreece).summary(t), "GR")
	awaitRestored(t)
	awaitCountry(t, "DE")
}

func TestCountry98DuringARun(t *testing.T) {
	startController(t)
	resetCountryAfterwards(t)
	startAgents(t, 2, "--state-dir", t.TempDir())
	r := startRun(t, runInGreece).underWay(t)
	awaitCountry(t, "GR")
	mixCountries(t)
	checkCountry(t, r.summary(t), "")

	// The kernel goes back to the run's country, and it is for the agents to take that away.
	awaitRestored(t)
	awaitCountry(t, "00")
	checkCountry(t, startRun(t, runInGreece).summary(t), "GR")
	awaitRestored(t)
	awaitCountry(t, "00")
}

// Leaving an ad hoc network does not end 98, so here the agents cannot restore the country.
func TestCountry98ThatStaysBlocksNoLaterRun(t *testing.T) {
	startController(t)
	resetCountryAfterwards(t)
	startAgents(t, 2, "--state-dir", t.TempDir(), "--setup", "adhoc")
	r := startRun(t, runInGreece).underWay(t)
	mixCountries(t)
	r.summary(t)
	awaitRestored(t)
	awaitCountry(t, "98")

	checkRunIn98(t)
	awaitRestored(t)

	// The agents still know what the machine had before the first run.
	leaveMixedCountry(t)
	checkCountry(t, startRun(t, runInGreece).summary(t), "GR")
	awaitRestored(t)
	awaitCountry(t, "00")
}
