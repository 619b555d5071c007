package nl80211

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/radio"
)

var (
	_ setting.WiFiDevice = (*device)(nil)
	_ radio.Member       = (*device)(nil)
)

const labPassphrase = "correct horse battery"

func securedNetwork(mode radio.Mode) radio.Request {
	request := labNetwork(mode)
	request.Network.Passphrase = labPassphrase
	return request
}

// at5GHz asks for a network on channel 36.
func at5GHz(mode radio.Mode, wanted radio.Settings) radio.Request {
	request := labNetwork(mode)
	request.Country = "US"
	request.Channel = 36
	request.Wanted = wanted
	return request
}

func (d *device) mustRead(t *testing.T) radio.Settings {
	t.Helper()
	settings, err := d.Read()
	must(t, err)
	return settings
}

// die leaves the radio as the kernel does for an agent that is killed.
func (d *device) die() {
	d.port.close()
	d.journal.close()
	d.journal = nil
}

func (k *kernel) hasNoConfig() {
	k.t.Helper()
	if left, _ := filepath.Glob(k.stateDir + "/*.config"); left != nil {
		k.t.Errorf("%v is left", left)
	}
}

func TestADaemonRunsUntilTheRadioIsRestored(t *testing.T) {
	for mode, command := range map[radio.Mode]string{
		radio.AccessPoint: "[/usr/sbin/hostapd /",
		radio.Station:     "[/usr/sbin/wpa_supplicant -D nl80211 -i airloop0 -c /",
	} {
		k := newKernel(t)
		before := k.state()
		d := k.claim(Config{}, securedNetwork(mode))
		daemon := k.daemons[0]
		says(t, daemon.words, command)
		says(t, k.addresses["airloop0"], "192.0.2.9/24")
		must(t, d.SetChannel(1))

		for path, want := range map[string]fs.FileMode{daemon.configFile: 0o600, filepath.Dir(daemon.configFile): 0o700} {
			info, err := os.Stat(path)
			must(t, err)
			if info.Mode().Perm() != want {
				t.Errorf("%s has the mode %v", path, info.Mode())
			}
		}
		if strings.Contains(fmt.Sprint(daemon.words, daemon.config, d.journal.undo), labPassphrase) {
			t.Error("the passphrase was written down")
		}

		must(t, d.Restore())
		k.hasNoConfig()
		if k.state() != before {
			t.Errorf("it was %s, and is left %s", before, k.state())
		}
	}
}

func TestAnAccessPointTakesChannel6ByDefault(t *testing.T) {
	request := labNetwork(radio.AccessPoint)
	request.Channel = 0
	d := newKernel(t).claim(Config{}, request)
	says(t, d.shown(), "channel 6 ")
	if why := d.Membership().NotJoined; why != "" {
		t.Error(why)
	}
}

func TestTheNextAgentEndsAKilledOnesDaemon(t *testing.T) {
	k := newKernel(t)
	before := k.state()
	d := k.claim(Config{}, securedNetwork(radio.AccessPoint))
	must(t, d.SetRTS(radio.AlwaysRTS), d.SetRetries(2))
	d.die()

	_, err := k.node(Config{}).Recover()
	must(t, err)
	k.hasNoConfig()
	if k.state() != before {
		t.Errorf("it was %s, and is left %s", before, k.state())
	}
}

func TestAfterARebootTheKeyIsRemovedAndNoProcessIsKilled(t *testing.T) {
	k := newKernel(t)
	k.claim(Config{}, securedNetwork(radio.Station)).die()
	k.root["proc/sys/kernel/random/boot_id"] = &fstest.MapFile{Data: []byte("second\n")}

	_, err := k.node(Config{}).Recover()
	must(t, err)
	k.hasNoConfig()
	if k.running() != 1 {
		t.Error("a process of this boot was killed for having the number of one from the last")
	}
}

func TestAHostapdThatFailsIsQuotedWithoutTheKey(t *testing.T) {
	k := newKernel(t)
	before := k.state()
	k.hostapdFailure = []string{
		"Line 12: Invalid PSK '" + strings.Repeat("5a", 32) + "'.",
		"airloop0: interface state UNINITIALIZED->DISABLED",
		"airloop0: Unable to setup interface.",
		"airloop0: AP-DISABLED ",
	}
	_, err := k.node(Config{}).Claim(securedNetwork(radio.AccessPoint), new(recorder))
	says(t, err, `start the access point "lab" on channel 1: hostapd ended with exit status 1, `+
		"and said: Line 12: Invalid PSK '(hidden)'.; Unable to setup interface.")
	k.hasNoConfig()
	if k.state() != before {
		t.Errorf("it was %s, and is left %s", before, k.state())
	}
}

func TestAMissingDaemonIsNamed(t *testing.T) {
	k := newKernel(t)
	k.missing = []string{"wpa_supplicant"}
	n := k.node(Config{})
	can := n.Radios()[0]
	says(t, can.Modes, "[adhoc mesh ap station]")
	says(t, can.NoStation, "needs wpa_supplicant")
	if can.NoAccessPoint != "" {
		t.Error(can.NoAccessPoint)
	}
	says(t, n.diagnose(), "mode ap: with the node's hostapd")
	says(t, n.diagnose(), "since wpa_supplicant is missing install it, as with apt install wpasupplicant false")
	_, err := n.Claim(labNetwork(radio.Station), new(recorder))
	says(t, err, "needs wpa_supplicant")
}

func TestWhatACardCannotDoIsRefusedBeforeADaemonStarts(t *testing.T) {
	for want, wanted := range map[string]radio.Settings{
		"takes streams up to 2":  {Standard: radio.HT, Streams: 3},
		"at most 80 MHz wide":    {Standard: radio.VHT, Width: 160},
		"needs standard n or ac": {Width: 40},
		"at 40 MHz, channel 36 takes in channel 40, and the radio does not have it": {Standard: radio.HT, Width: 40},
	} {
		k := newKernel(t)
		_, err := k.node(Config{}).Claim(at5GHz(radio.AccessPoint, wanted), new(recorder))
		says(t, err, want)
		if k.daemons != nil {
			t.Error("a daemon was started")
		}
	}
}

func TestAStationMayJoinWhereItMayNotStartANetwork(t *testing.T) {
	request := labNetwork(radio.Station)
	request.Channel = 52
	newKernel(t).claim(Config{}, request)

	request.Channel = 11
	_, err := newKernel(t).node(Config{}).Claim(request, new(recorder))
	says(t, err, "channel 11: the radio does not have it")
}

func TestAWaitingStationReadsBackWhatItWillHave(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{MaxPower: new(radio.Power(9))}, labNetwork(radio.Station))
	says(t, d.shown(), "channel 1 power 9 dBm")
	must(t, d.SetPower(5))
	says(t, d.shown(), "channel 1 power 5 dBm")

	request := labNetwork(radio.Station)
	request.Channel = 0
	k = newKernel(t)
	d = k.claim(Config{}, request)
	says(t, d.shown(), "channel 0 ")
	k.daemons[0].associate(2412, unix.NL80211_CHAN_WIDTH_20_NOHT)
	says(t, d.shown(), "channel 1 ")
}
