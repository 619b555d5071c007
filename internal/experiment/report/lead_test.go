package report

import (
	"slices"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/results"
)

const codedTrio = "duration: 6s\nnodes: [a, b, c]\nflows: {f: {transport: coded, source: a, receivers: [b, c]}}"

func TestTheHeadlinesSetTheResultBesideTheOptimumAndTheBaseline(t *testing.T) {
	e, s := parseRun(t, codedTrio)
	receivers := s.Flows["f"].Receivers
	receivers["b"] = &results.Receiver{Packets: new(900.0), Optimum: new(1200.0), SourceAlone: new(100.0), Required: 1000}
	receivers["c"] = &results.Receiver{Packets: new(400.0), Optimum: new(500.0), SourceAlone: new(100.0)}
	var got []string
	for _, h := range headlines(e, s) {
		got = append(got, h.Label+" | "+h.Value+" | "+h.Detail)
	}
	want := []string{
		"Worst receiver | 400.0 | at c",
		"Mean receiver | 650.0 | over 2 receivers",
		"Of the optimum | 75% | 900.0 of 1200.0 packets/s, at b, the lowest share",
		"Baseline: source alone | 100.0 | The worst receiver got 4.00 times this.",
		"Of the required rate | 90% | 900.0 of 1000.0 packets/s",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAMissingOptimumIsExplained(t *testing.T) {
	for want, change := range map[string]func(*results.Summary){
		"The models have no RTS.":       func(s *results.Summary) { s.NoOptimum = "the models have no RTS" },
		"It needs the true links":       func(s *results.Summary) { s.Testbed = results.Controlled },
		"which this one did not reach":  func(s *results.Summary) { s.MarkUnfinished() },
		"do not cover broadcast flows.": func(*results.Summary) {},
	} {
		e, s := parseRun(t, strings.Replace(codedPair, "coded", "broadcast", 1))
		s.Flows["f"].Receivers["b"].Packets = new(1.0)
		change(s)
		if all := headlines(e, s); !strings.Contains(all[len(all)-1].Detail, want) {
			t.Errorf("got %q, want %q", all, want)
		}
	}
}

func TestATransferThatDidNotFinishIsCounted(t *testing.T) {
	e, s := parseRun(t, strings.Replace(codedTrio, "coded,", "coded, size: 1MB,", 1))
	s.Flows["f"].Receivers["b"].Completed = 2.5
	if got := headlines(e, s)[0]; got.Value != "1 of 2" {
		t.Errorf("got %+v", got)
	}
	s.Flows["f"].Receivers["c"].Completed = 4
	if got := headlines(e, s)[0]; got.Value != "4.00" || got.Detail != "at c, the last of 2" {
		t.Errorf("got %+v", got)
	}
}
