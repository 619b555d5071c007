package nl80211

// This file is the fake kernel's hostapd and wpa_supplicant. They print as version 2.10 does.

import (
	"os"
	"path"
	"regexp"
	"slices"
	"strconv"

	"github.com/airloop/airloop/radio"
)

// fakePrograms are those of a machine.
type fakePrograms struct {
	missing []string
	// hostapdFailure, if set, is what hostapd prints before it ends.
	hostapdFailure []string
	daemons        []*fakeDaemon
}

type fakeDaemon struct {
	kernel     *kernel
	watcher    processWatcher
	id         processIdentity
	words      []string
	configFile string
	config     string
	hasEnded   bool
}

func (p *fakePrograms) findProgram(name string) string {
	if slices.Contains(p.missing, name) {
		return ""
	}
	return "/usr/sbin/" + name
}

func (p *fakePrograms) running() (count int) {
	for _, d := range p.daemons {
		if !d.hasEnded {
			count++
		}
	}
	return count
}

func (p *fakePrograms) killProcess(id processIdentity) error {
	for _, d := range p.daemons {
		if d.id == id {
			d.end("signal: killed")
		}
	}
	return nil
}

// startProcess has hostapd start at once. A wpa_supplicant waits for the test.
func (k *kernel) startProcess(words []string, watcher processWatcher) (runningProcess, error) {
	k.change()
	d := &fakeDaemon{
		kernel:     k,
		watcher:    watcher,
		id:         processIdentity{PID: 100 + len(k.daemons), Started: "1"},
		words:      words,
		configFile: words[len(words)-1],
	}
	config, err := os.ReadFile(d.configFile)
	if err != nil {
		return nil, err
	}
	d.config = string(config)
	k.daemons = append(k.daemons, d)
	if path.Base(words[0]) == "hostapd" {
		d.startAccessPoint()
	}
	return d, nil
}

func (d *fakeDaemon) startAccessPoint() {
	if failure := d.kernel.hostapdFailure; failure != nil {
		d.say(failure...)
		d.end("exit status 1")
		return
	}
	channel, _ := strconv.Atoi(regexp.MustCompile(`(?m)^channel=(\d+)$`).FindStringSubmatch(d.config)[1])
	megahertz := radio.Channel(channel).Megahertz()
	if megahertz == d.kernel.failingFrequency {
		d.say("Could not set channel for kernel driver")
		d.end("exit status 1")
		return
	}
	d.link().Frequency = megahertz
	d.kernel.window = usualWindow
	d.say("airloop0: interface state UNINITIALIZED->ENABLED", "airloop0: AP-ENABLED ")
}

// associate takes an enum nl80211_chan_width.
func (d *fakeDaemon) associate(megahertz int, width uint32) {
	d.link().Frequency = megahertz
	d.link().width = &width
	d.say("airloop0: CTRL-EVENT-CONNECTED - Connection to 02:00:00:00:00:00 completed [id=0 id_str=]")
}

func (d *fakeDaemon) disconnect() {
	d.link().leave()
	d.say("airloop0: CTRL-EVENT-DISCONNECTED bssid=02:00:00:00:00:00 reason=4 locally_generated=1")
}

func (d *fakeDaemon) link() *link {
	return d.kernel.linkWith(func(l *link) bool { return l.Name == "airloop0" })
}

func (d *fakeDaemon) say(lines ...string) {
	for _, line := range lines {
		d.watcher.printed(line)
	}
}

func (d *fakeDaemon) end(how string) {
	if !d.hasEnded {
		d.hasEnded = true
		d.watcher.ended(how)
	}
}

func (d *fakeDaemon) identity() processIdentity { return d.id }

func (d *fakeDaemon) stop() {
	if l := d.link(); l != nil && !d.hasEnded {
		l.leave()
	}
	d.end("exit status 0")
}
