package nl80211

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

// retryLimits are a card's attempts at a frame: Long for one above the RTS threshold, and Short for the others.
type retryLimits struct {
	Short uint8 `json:"short"`
	Long  uint8 `json:"long"`
}

// cardLimits belong to the whole card, and so outlast the run's interfaces. What the kernel does not give is nil.
type cardLimits struct {
	RTS     *radio.RTSThreshold `json:"rts_bytes,omitempty"`
	Retries *retryLimits        `json:"retries,omitempty"`
}

// SetRTS sets the whole card's threshold.
func (d *device) SetRTS(threshold radio.RTSThreshold) error {
	if err := d.changeLimits(cardLimits{RTS: &threshold}); err != nil {
		return explain("set the RTS threshold", err)
	}
	d.asked.RTS = &threshold
	return nil
}

// SetRetries sets the whole card's limits, and that of each injected frame.
func (d *device) SetRetries(attempts int) error {
	const most = 31 // IEEE80211_MAX_TX_RETRY
	if attempts < 1 || attempts > most {
		return fmt.Errorf("the kernel takes 1 to %d attempts, not %d", most, attempts)
	}
	limits := retryLimits{Short: uint8(attempts), Long: uint8(attempts)}
	if err := d.changeLimits(cardLimits{Retries: &limits}); err != nil {
		return explain("set the retry limit", err)
	}
	if d.monitor != nil {
		d.monitor.attempts.Store(int32(attempts))
	}
	d.asked.Retries = attempts
	return nil
}

// changeLimits sets the card's limits. Before its first change to each, it saves the old one in the journal.
func (d *device) changeLimits(wanted cardLimits) error {
	if d.journal == nil {
		return errRestored
	}
	before, err := d.conn.readLimits(d.card.Index)
	if err != nil {
		return err
	}
	if before.RTS == nil || before.Retries == nil {
		return errors.New("the kernel does not give the present one, which could then not be restored")
	}
	err = d.journal.record(func(u *undo) {
		if wanted.RTS != nil && u.Limits.RTS == nil {
			u.Limits.RTS = before.RTS
		}
		if wanted.Retries != nil && u.Limits.Retries == nil {
			u.Limits.Retries = before.Retries
		}
	})
	if err != nil {
		return err
	}
	return d.conn.setLimits(d.card.Index, wanted)
}

// obeysRetryLimit is false for most drivers. The kernel keeps the limit and reads it back, but its
// rate control chooses the attempts without it (minstrel_calc_retransmit), as firmware does.
func (u use) obeysRetryLimit() bool {
	return u.takesFrameRate() || u.driver.readsRetryLimit || u.driver.unverified
}

// readLimits adds the RTS threshold and the retry limit that are in force, each only if it has been set.
func (d *device) readLimits(settings *radio.Settings) {
	if d.asked.RTS == nil && d.asked.Retries == 0 {
		return
	}
	limits, _ := d.conn.readLimits(d.card.Index)
	if d.asked.RTS != nil {
		settings.RTS = limits.RTS
	}
	if d.asked.Retries != 0 && limits.Retries != nil && d.obeysRetryLimit() {
		settings.Retries = int(limits.Retries.Short)
	}
}

// setLimits leaves alone those that are nil.
func (c conn) setLimits(phy int, limits cardLimits) error {
	return c.do(unix.NL80211_CMD_SET_WIPHY, func(ae attributes) {
		ae.Uint32(unix.NL80211_ATTR_WIPHY, uint32(phy))
		if limits.RTS != nil {
			// The kernel, too, has -1 for never.
			ae.Int32(unix.NL80211_ATTR_WIPHY_RTS_THRESHOLD, int32(*limits.RTS))
		}
		if limits.Retries != nil {
			ae.Uint8(unix.NL80211_ATTR_WIPHY_RETRY_SHORT, limits.Retries.Short)
			ae.Uint8(unix.NL80211_ATTR_WIPHY_RETRY_LONG, limits.Retries.Long)
		}
	})
}

func (c conn) readLimits(phy int) (limits cardLimits, err error) {
	replies, err := c.dumpWiphy(phy)
	for _, reply := range replies {
		threshold, found := findUint32(reply.Data, unix.NL80211_ATTR_WIPHY_RTS_THRESHOLD)
		if !found {
			continue
		}
		limits.RTS = new(radio.RTSThreshold(int32(threshold)))
		short := find(reply.Data, unix.NL80211_ATTR_WIPHY_RETRY_SHORT)
		long := find(reply.Data, unix.NL80211_ATTR_WIPHY_RETRY_LONG)
		if len(short) == 1 && len(long) == 1 {
			limits.Retries = &retryLimits{Short: short[0], Long: long[0]}
		}
		break
	}
	return limits, err
}
