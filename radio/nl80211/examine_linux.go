package nl80211

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mdlayher/wifi"

	"github.com/airloop/airloop/radio"
)

const calibrateAdvice = "run airloop calibrate, which measures what the radio really does"

// An examination gathers the findings about one card.
type examination struct {
	use
	can      radio.Capabilities
	subject  string
	findings []Finding
}

// examine says what is in the way of one card, or else what it can do.
func (n *Node) examine(c card, can radio.Capabilities) []Finding {
	subject := fmt.Sprintf("%s (%s, driver %s)", can.Name, c.Name, cmp.Or(can.Driver, "unknown"))
	if obstacle := n.obstacle(c); obstacle != nil {
		return []Finding{fatal(subject, obstacle.what, obstacle.fix)}
	}
	e := examination{use: n.plannedUse(c, n.idleFrequency(c)), can: can, subject: subject}
	e.checkSetup()
	e.checkPower()
	e.checkRate()
	e.checkBackoff()
	e.checkDaemon(radio.AccessPoint, can.NoAccessPoint)
	e.checkDaemon(radio.Station, can.NoStation)
	e.listStandards()
	if can.NoCountry != "" {
		e.say("country: %s, so radio.country may not open another channel", can.NoCountry)
	}
	e.listQuirks()
	return e.findings
}

func (e *examination) say(format string, args ...any) {
	e.findings = append(e.findings, fact(e.subject, fmt.Sprintf(format, args...)))
}

func (e *examination) warn(text, fix string) {
	e.findings = append(e.findings, problem(e.subject, text, fix))
}

func (e *examination) checkSetup() {
	if e.attached {
		e.say("stays as it is: %s mode, on channel %d", e.iface.Type, channelAt(e.megahertz))
		return
	}
	channels := strings.Trim(fmt.Sprint(e.card.channels()), "[]")
	switch e.setup {
	case AccessPoint:
		e.say("can be set up as an access point with a monitor, on channels %s", channels)
	case AdHoc:
		e.say("can be set up in ad hoc mode, on channels %s", channels)
	default:
		e.warn("it can be set up only for a file that gives radio.mode", fmt.Sprintf("choose from %v", e.can.Modes))
	}
	if e.setup == AccessPoint && e.driver.badAccessPoint.exists() {
		e.warn(e.driver.badAccessPoint.what, calibrateAdvice)
	}
	isActiveStation := func(i *wifi.Interface) bool {
		return i.Type == wifi.InterfaceTypeStation && isUp(e.card.files, i.Name)
	}
	if slices.ContainsFunc(e.card.ownersInterfaces(), isActiveStation) {
		e.say("it is up, and is taken down for each run; keep NetworkManager and wpa_supplicant off it")
	}
}

func (e *examination) checkPower() {
	switch {
	case e.can.NoPower != "":
		e.warn("power: cannot be set, since "+e.can.NoPower, "leave radio.power out of the file for this node")
	case e.can.PowerRange != nil:
		e.say("power: %v on channel %d, in whole dBm", e.can.PowerRange, channelAt(e.megahertz))
	default:
		e.say("power: the driver states no limit, so give radio.power_range")
	}
	if e.can.PowerDoubt != "" {
		e.warn("power: cannot be confirmed, since "+e.can.PowerDoubt, calibrateAdvice)
	}
}

func (e *examination) checkRate() {
	switch {
	case e.can.NoRate != "":
		const fix = "read heard_rate_bps in a run's summary for the one that it used"
		e.warn("bit rate: cannot be set, since "+e.can.NoRate, fix)
	case e.can.NoFrameRate != "":
		e.say("bit rate: one for all broadcasts, since %s", e.can.NoFrameRate)
	default:
		e.say("bit rate: set for each frame")
	}
}

func (e *examination) checkBackoff() {
	if e.can.NoWindow != "" {
		e.say("backoff: by pacing alone, since %s", e.can.NoWindow)
		return
	}
	e.say("backoff: by a window of up to %d slots if the driver takes one, and by pacing", e.can.MaxWindow)
}

func (e *examination) checkDaemon(mode radio.Mode, whyNot string) {
	p := programs[mode]
	switch {
	case e.attached:
	case !slices.Contains(e.can.Modes, mode):
		e.say("mode %s: its driver has none", mode)
	case whyNot != "":
		e.warn(fmt.Sprintf("mode %s: cannot be used, since %s is missing", mode, p.name), p.howToInstall())
	default:
		e.say("mode %s: with the node's %s", mode, p.name)
	}
}

func (e *examination) listStandards() {
	for _, support := range e.can.Standards {
		band := "2.4 GHz"
		if support.At5GHz {
			band = "5 GHz"
		}
		e.say("802.11%s at %s: width up to %v, streams up to %d",
			support.Standard, band, support.MaxWidth, support.MaxStreams)
	}
}

// listQuirks gives the driver's row of the table, so that it can be checked against the source.
func (e *examination) listQuirks() {
	if e.driver.unverified {
		text := "unverified: airloop does not know this driver, so all of the above is only its own word"
		if e.can.Capped {
			text += ", and so is that it keeps to --max-power"
		}
		e.warn(text, calibrateAdvice)
		return
	}
	for _, q := range e.driver.quirks() {
		e.say("known of %s: %s (%s)", e.driver.name, q.what, q.source)
	}
}
