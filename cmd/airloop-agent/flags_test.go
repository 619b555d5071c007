package main

import (
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/radio"
	"github.com/airloop/airloop/radio/nl80211"
)

func TestAWrongFlagIsNamed(t *testing.T) {
	t.Setenv("AIRLOOP_HOME", t.TempDir())
	for _, wrong := range []string{
		"--name=a/b",
		"--patience=1s",
		"--allow-udp=everywhere",
		"--max-power=-3dBm",
		"--wire-address=nowhere",
		"--attach=wlan0 --radio=wlan1",
		"--credential=absent.json",
	} {
		var f nodeFlags
		flags := pflag.NewFlagSet("", pflag.ContinueOnError)
		f.add(flags)
		if err := flags.Parse(strings.Fields("--name=node " + wrong)); err != nil {
			t.Fatal(err)
		}
		name, _, _ := strings.Cut(wrong, "=")
		if err := serve(t.Context(), &f); !cli.IsBad(err) || !strings.Contains(err.Error(), name) {
			t.Errorf("%s gives %v", wrong, err)
		}
	}
}

func TestTheMaximumPowerIsRoundedDown(t *testing.T) {
	for text, want := range map[string]radio.Power{"10.9dBm": 10, "100mW": 20, "99mW": 19} {
		if got, err := parseMaxPower(text); got != want || err != nil {
			t.Errorf("%s gives %v, %v", text, got, err)
		}
	}
}

func TestTheDoctorNeedsTheNodeAndOneRadio(t *testing.T) {
	node := nl80211.Finding{Subject: "node"}
	badNode := nl80211.Finding{Subject: "node", Fatal: true}
	first := nl80211.Finding{Subject: "wlan0"}
	badFirst := nl80211.Finding{Subject: "wlan0", Fatal: true}
	second := nl80211.Finding{Subject: "wlan1"}
	for name, c := range map[string]struct {
		findings []nl80211.Finding
		ready    bool
	}{
		"no radio":       {findings: []nl80211.Finding{node}},
		"a bad node":     {findings: []nl80211.Finding{node, badNode, first}},
		"a bad radio":    {findings: []nl80211.Finding{node, badFirst, first}},
		"one good radio": {findings: []nl80211.Finding{node, badFirst, second}, ready: true},
	} {
		if got := someRadioIsReady(c.findings); got != c.ready {
			t.Errorf("%s: ready is %v", name, got)
		}
	}
}
