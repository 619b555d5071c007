package parser_test

import (
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/radio"
)

const network = `
duration: 2s
nodes: {ap: {mode: ap}, a: {}, b: {}}
radio: {mode: station, channel: 36}
flows: {f: {transport: unicast, source: a, receivers: b}}
`

func TestImpossibleWiFiIsRefusedWithWhatIsPossible(t *testing.T) {
	for overrides, want := range map[string]string{
		"radio.rate=mcs7":                                     "needs standard n or ac",
		"radio.width=40":                                      "needs standard n or ac",
		"radio.standard=n radio.rate=54Mbps":                  "use auto or one such as mcs7",
		"radio.standard=n radio.rate=mcs8":                    "mcs6, mcs7",
		"radio.standard=n radio.rate=mcs15":                   "give the key streams",
		"radio.standard=n radio.width=80MHz":                  "use standard ac",
		"radio.standard=ac radio.rate=mcs9":                   "mcs7, mcs8",
		"radio.standard=ac radio.channel=6":                   "only at 5 GHz",
		"radio.standard=ax":                                   "legacy (802.11a/g), n and ac",
		"radio.standard=ac radio.width=160 radio.channel=140": "less width",
		"radio.standard=n radio.mode= nodes.ap.mode=":         "give mode ap or station",
		"flows.f.transport=coded":                             "use transport unicast",
		"flows.f.transport=multirate":                         "use transport unicast",
		"nodes.b.ssid=other":                                  "shared ssid",
		"radio.passphrase=short":                              "8 to 63",
		"radio.retries=0":                                     "31",
		"calibrate=true":                                      "beforehand",
		"events=[{at:\t1s,node:\ta,rate:\tmcs3}]":             "needs standard n or ac",
		"sweep={radio.passphrase:\t[aaaaaaaa,bbbbbbbb]}":      "cannot be swept",
		"radio.rate=auto radio.mode= nodes.ap.mode= flows.f.transport=broadcast": "acknowledgements",
	} {
		_, err := parser.Parse("e.yaml", []byte(network), strings.Split(overrides, " ")...)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", overrides, err, want)
		}
	}
}

func TestWiFiKeysAsPeopleSpellThem(t *testing.T) {
	e, err := parser.Parse("e.yaml", []byte(network),
		"radio.standard=802.11AC", "radio.width=80 mhz", "radio.rate=MCS 9", "radio.rts=500B", "nodes.a.rate=Auto")
	if err != nil {
		t.Fatal(err)
	}
	got := e.Nodes[0].Radio.Settings.Radio()
	if got.Standard != radio.VHT || got.Width != 80 || *got.MCS != 9 || *got.RTS != 500 || got.AutoRate {
		t.Errorf("got %+v", got)
	}
	if own := e.Nodes[1].Radio.Settings; !setting.AutoRate.Of(own) || setting.MCS.Pointer(own) != nil {
		t.Errorf("a node's own rate does not replace that of all: %+v", own.Radio())
	}
}

func TestAPassphraseIsInNoTextThatIsKeptOrShown(t *testing.T) {
	const secret = "correct horse"
	overrides := []string{"radio.passphrase=" + secret, "nodes.b.passphrase=" + secret + " too"}
	e, err := parser.Parse("e.yaml", []byte(network), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	swept, err := e.With("repeat=2")
	if err != nil {
		t.Fatal(err)
	}
	_, refusal := e.With("radio={passphrase: " + secret + ", power: much}")
	for _, text := range []string{string(e.Text), string(swept.Text), refusal.Error()} {
		if strings.Contains(text, secret) {
			t.Errorf("the passphrase is in:\n%s", text)
		}
	}

	passphrases := func(text []byte) (all []string) {
		again, err := parser.Parse("e.yaml", text)
		if err != nil {
			t.Fatal(err)
		}
		for _, node := range again.Nodes {
			all = append(all, string(node.Radio.Network.Passphrase))
		}
		return all
	}
	if kept := passphrases(e.Text); kept[0] != kept[1] || kept[1] == kept[2] {
		t.Errorf("the stand-ins are %q", kept)
	}
	if sent := passphrases(e.SecretText); sent[0] != secret {
		t.Errorf("the controller would get %q", sent)
	}
}
