package nl80211

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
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

	Attached string   `json:"attached,omitempty"`
	Added    []string `json:"added,omitempty"`
	WereUp   []string `json:"were_up,omitempty"`
	Country  string   `json:"country,omitempty"`

	PowerChanged  bool          `json:"power_changed,omitempty"`
	Power         *radio.Power  `json:"power_dbm,omitempty"` // nil for automatic
	Queue         bool          `json:"queue_changed,omitempty"`
	BroadcastRate radio.BitRate `json:"broadcast_rate_bps,omitempty"`
}

// A journal is an undo on disk, and the lock that keeps other agents off its card.
type journal struct {
	undo
	path string
	lock *os.File
}

var errHeld = errors.New("another agent on this node is using it")

func (n *Node) bootID() string { return readLine(n.system.files(), "proc/sys/kernel/random/boot_id") }

// lockJournal takes a lock that the kernel lets go of when the process dies.
func (n *Node) lockJournal(phy string) (*journal, error) {
	base := filepath.Join(n.config.StateDir, journalPrefix+phy)
	j := &journal{undo: undo{Version: journalVersion, Boot: n.bootID(), PHY: phy}, path: base + ".json"}
	err := os.MkdirAll(n.config.StateDir, 0o700)
	if err == nil {
		j.lock, err = os.OpenFile(base+".lock", os.O_RDWR|os.O_CREATE, 0o600)
	}
	if err != nil {
		return nil, fmt.Errorf("save the radio's state: %w: choose another folder with --state-dir", err)
	}
	if unix.Flock(int(j.lock.Fd()), unix.LOCK_EX|unix.LOCK_NB) != nil {
		j.close()
		return nil, errHeld
	}
	return j, nil
}

// openJournal starts from a card that is as its owner left it.
func (n *Node) openJournal(c card) (*journal, error) {
	if _, err := n.recover(c.Name); err != nil {
		return nil, err
	}
	return n.lockJournal(c.Name)
}

// record saves a change to the undo, which must come before the change to the card.
func (j *journal) record(change func(*undo)) error {
	before, _ := json.Marshal(j.undo)
	changed := j.undo
	change(&changed)
	if text, _ := json.Marshal(changed); !slices.Equal(text, before) {
		if err := atomicfile.Write(j.path, append(text, '\n'), 0o600); err != nil {
			return fmt.Errorf("save the radio's state: %w", err)
		}
	}
	j.undo = changed
	return nil
}

func (j *journal) close() { j.lock.Close() }

// journals names the radios whose state is saved.
func (n *Node) journals() (phys []string) {
	entries, _ := os.ReadDir(n.config.StateDir)
	for _, entry := range entries {
		name, ours := strings.CutPrefix(entry.Name(), journalPrefix)
		if phy, isJournal := strings.CutSuffix(name, ".json"); ours && isJournal {
			phys = append(phys, phy)
		}
	}
	return phys
}

// Recover restores the radios that an agent left changed, because it was killed
// or because restoring failed, and names them. It leaves alone those in use.
func (n *Node) Recover() (restored []string, err error) {
	for _, phy := range n.journals() {
		if done, failure := n.recover(phy); done {
			restored = append(restored, phy)
		} else if !errors.Is(failure, errHeld) {
			err = errors.Join(err, failure)
		}
	}
	return restored, err
}

// sharedCountry returns the country from before any of this machine's other runs
// set theirs, or "" if none has. The last of them to end restores it.
func (n *Node) sharedCountry(own string) string {
	for _, phy := range n.journals() {
		var other undo
		text, _ := os.ReadFile(filepath.Join(n.config.StateDir, journalPrefix+phy+".json"))
		if phy != own && json.Unmarshal(text, &other) == nil && other.Boot == n.bootID() && other.Country != "" {
			return other.Country
		}
	}
	return ""
}

// lockCountry has the machine's agents change the country one at a time.
func (n *Node) lockCountry() (unlock func()) {
	lock, err := os.OpenFile(filepath.Join(n.config.StateDir, journalPrefix+"country.lock"), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return func() {} // saving the journal will fail too, and say why
	}
	unix.Flock(int(lock.Fd()), unix.LOCK_EX)
	return func() { lock.Close() }
}

func (n *Node) recover(phy string) (restored bool, err error) {
	j, err := n.lockJournal(phy)
	if err != nil {
		return false, err
	}
	defer j.close()
	text, err := os.ReadFile(j.path)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	if err == nil {
		j.undo = undo{}
		err = json.Unmarshal(text, &j.undo)
	}
	if err == nil && j.Version != journalVersion {
		err = fmt.Errorf("this agent reads version %d, not %d", journalVersion, j.Version)
	}
	if err != nil {
		return false, fmt.Errorf("read the saved state of %s: %w: check the radio by hand, and delete %s", phy, err, j.path)
	}
	if j.Boot != n.bootID() {
		return false, os.Remove(j.path)
	}
	if err := n.revert(j); err != nil {
		return false, fmt.Errorf("restore %s: %w", phy, err)
	}
	return true, nil
}

// hostapdQueue is what hostapd gives best-effort frames by default. The real one
// cannot be read.
var hostapdQueue = queue{minWindow: 15, maxWindow: 63, aifs: 3}

// revert takes every step that it can, and keeps the journal if any failed.
func (n *Node) revert(j *journal) error {
	cards, err := n.cards()
	if err != nil {
		return err
	}
	var failures []error
	step := func(tried string, err error) {
		// What has vanished, gone down or never took the setting has nothing to undo.
		if !errors.Is(err, unix.ENODEV) && !errors.Is(err, unix.ENETDOWN) && !errors.Is(err, unix.EOPNOTSUPP) {
			failures = append(failures, explain(tried, err))
		}
	}
	if at := slices.IndexFunc(cards, func(c card) bool { return c.Name == j.PHY }); at >= 0 {
		n.revertCard(cards[at], j.undo, step)
	}
	defer n.lockCountry()()
	if j.Country != "" && j.Country != n.country() && n.sharedCountry(j.PHY) == "" {
		failures = append(failures, n.setCountry(j.Country))
	}
	if err := errors.Join(failures...); err != nil {
		return err
	}
	if err := os.Remove(j.path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (n *Node) revertCard(c card, u undo, step func(string, error)) {
	// First, so that nothing of airloop's is sent at the restored power.
	for _, name := range slices.Backward(u.Added) {
		if i := c.find(name); i != nil {
			step("remove "+name, n.conn.on(unix.NL80211_CMD_DEL_INTERFACE, i.Index))
		}
	}
	attached := c.find(u.Attached)
	if u.PowerChanged {
		step("restore the power", n.conn.setPower(c.Index, u.Power))
	}
	if attached != nil && u.Queue {
		step("restore the window", n.conn.setQueue(attached.Index, hostapdQueue))
	}
	if attached != nil && u.BroadcastRate != 0 {
		step("restore the broadcast rate", n.conn.setBroadcastRate(attached.Index, u.BroadcastRate))
	}
	for _, name := range u.WereUp {
		step("bring "+name+" up", n.system.setUp(name, true))
	}
}
