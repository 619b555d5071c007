package nl80211

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"golang.org/x/sys/unix"
)

// Recover restores the radios that an agent left changed, because it was killed
// or because restoring failed, and names them. It leaves alone those in use.
func (n *Node) Recover() (restored []string, err error) {
	for _, phy := range n.journals() {
		done, failure := n.recoverCard(phy)
		if done {
			restored = append(restored, phy)
		} else if !errors.Is(failure, errHeld) {
			err = errors.Join(err, failure)
		}
	}
	return restored, err
}

// recoverCard carries out a card's saved undo, if it has one from this boot.
func (n *Node) recoverCard(phy string) (restored bool, err error) {
	j, err := n.lockJournal(phy)
	if err != nil {
		return false, err
	}
	defer j.close()
	err = j.load()
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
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

// revert takes every step that it can, and keeps the journal if any failed.
func (n *Node) revert(j *journal) error {
	cards, err := n.cards()
	if err != nil {
		return err
	}
	var failures []error
	if at := slices.IndexFunc(cards, func(c card) bool { return c.Name == j.PHY }); at >= 0 {
		failures = n.revertCard(cards[at], j.undo)
	}

	// The lock is held until the journal is gone, so that of two runs that end together,
	// one finds that it is the last.
	unlock := n.lockCountry()
	defer unlock()
	countryChanged := j.Country != "" && j.Country != n.country()
	if countryChanged && n.countrySavedByOthers(j.PHY) == "" {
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

// hostapdQueue is what hostapd gives best-effort frames by default. The real one
// cannot be read.
var hostapdQueue = queue{minWindow: 15, maxWindow: 63, aifs: 3}

// revertCard undoes all but the country, and returns the errors of the steps that failed.
func (n *Node) revertCard(c card, u undo) (failures []error) {
	step := func(tried string, err error) {
		if err != nil && !nothingToUndo(err) {
			failures = append(failures, explain(tried, err))
		}
	}
	// The interfaces go first, so that nothing of airloop's is sent at the restored power.
	for _, name := range slices.Backward(u.Added) {
		if i := c.find(name); i != nil {
			step("remove "+name, n.conn.onInterface(unix.NL80211_CMD_DEL_INTERFACE, i.Index))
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
	return failures
}

// nothingToUndo reports whether an interface has vanished, gone down, or never took the setting.
func nothingToUndo(err error) bool {
	return errors.Is(err, unix.ENODEV) || errors.Is(err, unix.ENETDOWN) || errors.Is(err, unix.EOPNOTSUPP)
}
