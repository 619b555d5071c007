package nl80211

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/internal/host/atomicfile"
	"github.com/airloop/airloop/radio"
)

const (
	journalVersion = 1
	// journalPrefix keeps recovery away from whatever else is in the folder.
	journalPrefix = "airloop-undo-"
)

// An undo is what it takes to put a card back. Every step may be taken twice, or
// for a change that was recorded and then never made.
type undo struct {
	Version int    `json:"version"`
	Boot    string `json:"boot_id"` // a reboot restores everything by itself
	PHY     string `json:"phy"`

	Attached     string   `json:"attached,omitempty"` // the interface that was used as it is
	Added        []string `json:"added,omitempty"`    // the interfaces to remove
	WereUp       []string `json:"were_up,omitempty"`  // the interfaces to bring up again
	Country      string   `json:"country,omitempty"`  // the one to go back to
	CountryAsked string   `json:"country_asked,omitempty"`
	// Ended says that the run is over, and that this is what could not be undone then.
	Ended bool `json:"ended,omitempty"`

	PowerChanged  bool          `json:"power_changed,omitempty"`
	Power         *radio.Power  `json:"power_dbm,omitempty"` // nil for automatic
	Queue         bool          `json:"queue_changed,omitempty"`
	BroadcastRate radio.BitRate `json:"broadcast_rate_bps,omitempty"` // the one to go back to
	Limits        cardLimits    `json:"limits,omitzero"`              // those to go back to

	Daemon processIdentity `json:"daemon,omitzero"` // the hostapd or wpa_supplicant to end
}

// A journal is an undo on disk, and the lock that keeps other agents off its card.
type journal struct {
	undo
	path string
	lock *os.File
}

var errHeld = errors.New("another agent on this node is using it")

func (n *Node) bootID() string { return readLine(n.system.files(), "proc/sys/kernel/random/boot_id") }

// statePath is the path of one of the journals' files.
func (n *Node) statePath(name string) string {
	return filepath.Join(n.config.StateDir, journalPrefix+name)
}

// openLock opens a file that exists only to be locked.
func (n *Node) openLock(name string) (*os.File, error) {
	if err := os.MkdirAll(n.config.StateDir, 0o700); err != nil {
		return nil, err
	}
	return os.OpenFile(n.statePath(name+".lock"), os.O_RDWR|os.O_CREATE, 0o600)
}

// lockJournal returns an empty journal, with a lock that the kernel lets go of when the process dies.
func (n *Node) lockJournal(phy string) (*journal, error) {
	lock, err := n.openLock(phy)
	if err != nil {
		return nil, fmt.Errorf("save the radio's state: %w: choose another folder with --state-dir", err)
	}
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		lock.Close()
		return nil, errHeld
	}
	return &journal{
		undo: undo{Version: journalVersion, Boot: n.bootID(), PHY: phy},
		path: n.statePath(phy + ".json"),
		lock: lock,
	}, nil
}

// openJournal starts from a card that is as its owner left it. Whatever an earlier run changed and
// cannot be undone stays in the journal, to be tried again when this run ends.
func (n *Node) openJournal(c card) (*journal, error) {
	j, err := n.lockJournal(c.Name)
	if err != nil {
		return nil, err
	}
	_, _ = n.recoverJournal(j)
	j.Ended = false
	if !j.isEmpty() {
		err = j.save(j.undo)
	}
	if err != nil {
		j.close()
		return nil, err
	}
	return j, nil
}

// isEmpty reports whether there is nothing to undo.
func (u undo) isEmpty() bool {
	hasInterfaces := len(u.Added)+len(u.WereUp) > 0
	hasSettings := u.Country != "" || u.PowerChanged || u.Queue || u.BroadcastRate != 0 || u.Limits != cardLimits{}
	return !hasInterfaces && !hasSettings && u.Daemon == processIdentity{}
}

// record saves a change to the undo, which must come before the change to the card.
func (j *journal) record(change func(*undo)) error {
	changed := j.undo
	change(&changed)
	if reflect.DeepEqual(changed, j.undo) {
		return nil
	}
	return j.save(changed)
}

// save does not wait until the disk has the undo, which is of no use once the machine has stopped.
func (j *journal) save(u undo) error {
	text, _ := json.Marshal(u) // Its fields cannot fail.
	if err := atomicfile.WriteCached(j.path, append(text, '\n'), 0o600); err != nil {
		return fmt.Errorf("save the radio's state: %w", err)
	}
	j.undo = u
	return nil
}

// read returns the undo that is on disk.
func (j *journal) read() (saved undo, err error) {
	text, err := os.ReadFile(j.path)
	if err != nil {
		return undo{}, err
	}
	if len(bytes.Trim(text, "\x00")) == 0 {
		return undo{}, nil // The machine lost power before the disk had it, so it is of an earlier boot.
	}
	if err := json.Unmarshal(text, &saved); err != nil {
		return undo{}, err
	}
	if saved.Version != journalVersion {
		return undo{}, fmt.Errorf("this agent reads version %d, not %d", journalVersion, saved.Version)
	}
	return saved, nil
}

// close lets go of the lock, and leaves the undo on disk.
func (j *journal) close() { j.lock.Close() }

// journals names the radios whose state is saved.
func (n *Node) journals() (phys []string) {
	entries, _ := os.ReadDir(n.config.StateDir)
	for _, entry := range entries {
		name, ours := strings.CutPrefix(entry.Name(), journalPrefix)
		phy, isJournal := strings.CutSuffix(name, ".json")
		if ours && isJournal {
			phys = append(phys, phy)
		}
	}
	return phys
}

// A sharedCountry is what the journals of a machine's other radios say of its country.
type sharedCountry struct {
	original string // from before any run set one, or ""
	inUse    string // by a run that has not ended, or "". The last of those to end restores the original.
}

func (n *Node) countryOfOthers(ownPHY string) (shared sharedCountry) {
	for _, phy := range n.journals() {
		var other undo
		text, _ := os.ReadFile(n.statePath(phy + ".json"))
		err := json.Unmarshal(text, &other)
		if phy == ownPHY || err != nil || other.Boot != n.bootID() || other.Country == "" {
			continue
		}
		shared.original = other.Country
		if !other.Ended {
			shared.inUse = cmp.Or(other.CountryAsked, n.country())
		}
	}
	return shared
}

// lockCountry has the machine's agents change the country one at a time.
func (n *Node) lockCountry() (unlock func()) {
	lock, err := n.openLock("country")
	if err != nil {
		return func() {} // Saving the journal will fail too, and say why.
	}
	unix.Flock(int(lock.Fd()), unix.LOCK_EX)
	return func() { lock.Close() }
}
