package nl80211

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"

	"github.com/airloop/airloop/radio"
)

// A program is one of the node's own, which runs a network for the agent.
type program struct {
	name       string
	debianName string // of its package
	arguments  func(iface, configFile string) []string
	// followEvent takes one line that it has printed about its interface.
	followEvent func(state *daemonState, event string)
}

var programs = map[radio.Mode]program{
	radio.AccessPoint: hostapd,
	radio.Station:     supplicant,
}

// whyNoDaemon is "" if the node has the program for a mode.
func (n *Node) whyNoDaemon(mode radio.Mode) string {
	p := programs[mode]
	if n.system.findProgram(p.name) != "" {
		return ""
	}
	return fmt.Sprintf("mode %s needs %s, which the node lacks: %s", mode, p.name, p.howToInstall())
}

func (p program) howToInstall() string { return "install it, as with apt install " + p.debianName }

// A daemon is a program that has been started. What it prints is read on another goroutine.
type daemon struct {
	program
	iface   string
	process runningProcess

	mu     sync.Mutex
	state  daemonState
	output []string // its last lines
}

// A daemonState is what a daemon has said of its network.
type daemonState struct {
	joined  bool
	joins   int    // how often it has joined the network, or started it
	trouble string // why it has not joined, if it has said
	ending  string // how it ended, or "" while it runs
}

// configFolder holds the configuration of a card's daemon, which has the network's key.
func (n *Node) configFolder(phy string) string { return n.statePath(phy + ".config") }

// startDaemon runs a program on the device's interface. The journal has named that already, and
// undoing it removes the configuration too.
func (d *device) startDaemon(p program, config string) error {
	file, err := writeConfig(d.configFolder(d.card.Name), p.name+".conf", config)
	if err != nil {
		return fmt.Errorf("write the configuration of %s: %w", p.name, err)
	}
	started := &daemon{program: p, iface: d.iface.Name}
	words := append([]string{d.system.findProgram(p.name)}, p.arguments(d.iface.Name, file)...)
	started.process, err = d.system.startProcess(words, started)
	if err != nil {
		return fmt.Errorf("start %s: %w", p.name, err)
	}
	d.bss.daemon = started
	d.bss.joinsSeen = 0
	return d.journal.record(func(u *undo) { u.Daemon = started.process.identity() })
}

// writeConfig makes a new folder that only its owner can read, and returns the path of the file in it.
func writeConfig(folder, name, text string) (string, error) {
	if err := os.RemoveAll(folder); err != nil {
		return "", err
	}
	if err := os.Mkdir(folder, 0o700); err != nil {
		return "", err
	}
	file, err := filepath.Abs(filepath.Join(folder, name))
	if err != nil {
		return "", err
	}
	return file, os.WriteFile(file, []byte(text), 0o600)
}

// keyText matches a key, which a daemon repeats if it cannot read that line of its configuration.
var keyText = regexp.MustCompile(`[0-9a-fA-F]{64}`)

// printed implements [processWatcher].
func (d *daemon) printed(line string) {
	const linesKept = 12
	d.mu.Lock()
	defer d.mu.Unlock()
	event, isEvent := strings.CutPrefix(line, d.iface+": ")
	if isEvent {
		d.followEvent(&d.state, event)
	}
	if isRoutine(event) {
		return
	}
	d.output = append(d.output, keyText.ReplaceAllString(strings.TrimSpace(event), "(hidden)"))
	d.output = d.output[max(0, len(d.output)-linesKept):]
}

// routineLines are the beginnings of those that say nothing of why a daemon failed.
var routineLines = []string{
	"AP-", "CTRL-EVENT-", "interface state ", "Configuration file:", "Successfully initialized",
	"nl80211: deinit", "hostapd_free_hapd_data", "rfkill: Cannot",
}

func isRoutine(line string) bool {
	for _, beginning := range routineLines {
		if strings.HasPrefix(line, beginning) {
			return true
		}
	}
	return strings.TrimSpace(line) == ""
}

// ended implements [processWatcher].
func (d *daemon) ended(how string) {
	ending := d.name + " ended with " + how + d.lastWords()
	d.mu.Lock()
	defer d.mu.Unlock()
	d.state.joined = false
	d.state.ending = ending
}

// lastWords is what the daemon has lately printed, to follow a sentence. It may be empty.
func (d *daemon) lastWords() string {
	const longest = 600 // bytes
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.output) == 0 {
		return ""
	}
	words := strings.Join(d.output, "; ")
	return ", and said: " + strings.ToValidUTF8(words[max(0, len(words)-longest):], "")
}

func (d *daemon) current() daemonState {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.state
}
