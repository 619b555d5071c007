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
	return n.recoverJournal(j)
}

// recoverJournal leaves in a locked journal what it could not undo.
func (n *Node) recoverJournal(j *journal) (restored bool, err error) {
	// No daemon is of use without its agent, and its configuration must not outlast even a reboot.
	_ = os.RemoveAll(n.configFolder(j.PHY))
	saved, err := j.read()
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	if err != nil {
		// It is kept for people to read, out of the way of later runs.
		aside := j.path + ".unread"
		err = errors.Join(err, os.Rename(j.path, aside))
		return false, fmt.Errorf("read the saved state of %s: %w: check the radio by hand, and delete %s", j.PHY, err, aside)
	}
	if saved.Boot != n.bootID() {
		return false, os.Remove(j.path)
	}
	j.undo = saved
	if err := n.revert(j); err != nil {
		return false, fmt.Errorf("restore %s: %w", j.PHY, err)
	}
	return true, nil
}

// revert takes every step that it can. It keeps only those that failed in the journal, so that
// trying them again undoes nothing that the owner has done since.
func (n *Node) revert(j *journal) error {
	left := undo{Version: j.Version, Boot: j.Boot, PHY: j.PHY}
	// The daemon goes first, or it would start its network again.
	daemonErr := n.revertDaemon(j.undo, &left)
	cards, err := n.cards()
	if err != nil {
		return err
	}
	if at := slices.IndexFunc(cards, func(c card) bool { return c.Name == j.PHY }); at >= 0 {
		err = n.revertCard(cards[at], j.undo, &left)
	}
	err = errors.Join(daemonErr, err)
	// The lock is held until the journal is gone, so that of two runs that end together,
	// one finds that it is the last.
	unlock := n.lockCountry()
	defer unlock()
	if failure := n.restoreCountry(j.undo); failure != nil {
		left.Country = j.Country
		left.CountryAsked = j.CountryAsked
		err = errors.Join(err, failure)
	}
	if err != nil {
		left.Ended = true
		return errors.Join(err, j.record(func(u *undo) { *u = left }))
	}
	j.undo = left
	if err := os.Remove(j.path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// revertDaemon is a second line of defence: the kernel should have killed a daemon with its agent.
func (n *Node) revertDaemon(u undo, left *undo) error {
	err := n.system.killProcess(u.Daemon)
	if err != nil {
		left.Daemon = u.Daemon
		err = fmt.Errorf("end the daemon with process id %d: %w", u.Daemon.PID, err)
	}
	return errors.Join(err, os.RemoveAll(n.configFolder(u.PHY)))
}

// hostapdQueue is what hostapd gives best-effort frames by default. The real one
// cannot be read.
var hostapdQueue = queue{minWindow: 15, maxWindow: 63, aifs: 3}

// revertCard undoes all but the country. It puts the steps that failed in left.
func (n *Node) revertCard(c card, u undo, left *undo) (failures error) {
	failed := func(tried string, err error) bool {
		if err == nil || nothingToUndo(err) {
			return false
		}
		failures = errors.Join(failures, explain(tried, err))
		return true
	}
	// The interfaces go first, so that nothing of airloop's is sent at the restored power.
	for _, name := range slices.Backward(u.Added) {
		i := c.find(name)
		if i != nil && failed("remove "+name, n.conn.onInterface(unix.NL80211_CMD_DEL_INTERFACE, i.Index)) {
			_ = n.system.setUp(name, false) // At least it then stops beaconing.
			left.Added = slices.Insert(left.Added, 0, name)
		}
	}
	if u.PowerChanged && failed("restore the power", n.conn.setPower(c.Index, u.Power)) {
		left.PowerChanged = true
		left.Power = u.Power
	}
	if u.Limits != (cardLimits{}) && failed("restore the RTS and retry limits", n.conn.setLimits(c.Index, u.Limits)) {
		left.Limits = u.Limits
	}
	if attached := c.find(u.Attached); attached != nil {
		left.Attached = u.Attached
		left.Queue = u.Queue && failed("restore the window", n.conn.setQueue(attached.Index, hostapdQueue))
		rate := u.BroadcastRate
		if rate != 0 && failed("restore the broadcast rate", n.conn.setBroadcastRate(attached.Index, rate)) {
			left.BroadcastRate = rate
		}
	}
	for _, name := range u.WereUp {
		if failed("bring "+name+" up", n.system.setUp(name, true)) {
			left.WereUp = append(left.WereUp, name)
		}
	}
	return failures
}

// nothingToUndo reports whether an interface has vanished, gone down, or never took the setting.
func nothingToUndo(err error) bool {
	return errors.Is(err, unix.ENODEV) || errors.Is(err, unix.ENETDOWN) || errors.Is(err, unix.EOPNOTSUPP)
}
