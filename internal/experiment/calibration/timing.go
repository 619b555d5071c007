package calibration

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// The shares of a change of the window that lie between the verdicts. They are five standard errors of
// the measurement from a healthy radio's 1, and a halved window's 0.5.
const (
	ignoredWindowShare = 0.15
	shortWindowShare   = 0.72
	longWindowShare    = 1.4
)

// slowShare is the part of the air's limit below which a radio is worth a note.
const slowShare = 0.7

func (j judge) judgeRates() {
	var heard []radio.BitRate
	var ignored []string
	for _, trial := range j.Rates {
		point := RatePoint{Asked: trial.Rate, Heard: trial.heardRate()}
		j.result.Rates = append(j.result.Rates, point)
		if point.Heard == 0 {
			continue
		}
		if point.Heard != point.Asked {
			ignored = append(ignored, fmt.Sprintf("%v as %v", point.Asked, point.Heard))
		}
		heard = append(heard, point.Heard)
	}
	switch {
	case heard == nil && j.result.HeardBy > 0:
		j.note("Its bit rates could not be checked: no neighbour that tells bit rates heard it well enough.")
	case ignored == nil:
	case len(heard) > 1 && slices.Min(heard) == slices.Max(heard):
		j.result.FixedRate = heard[0]
		j.fault(IgnoredRate, "It sends at %v, whatever bit rate is asked for%s.", heard[0], because(j.Card.NoRate))
	default:
		j.fault(IgnoredRate, "It sends %s%s.", strings.Join(ignored, ", "), because(j.Card.NoRate))
	}
}

func because(reason string) string {
	if reason == "" {
		return ""
	}
	return ": " + reason
}

// idealGap is the time from one of a trial's frames to the next, for a radio that does as it is told
// and has the channel to itself. It goes by the bit rate that was heard.
func (j judge) idealGap(trial Trial, bytes int) time.Duration {
	rate := cmp.Or(trial.heardRate(), j.result.FixedRate, trial.Rate)
	if rate < radio.Mbps {
		rate = trial.Rate
	}
	return mac.BroadcastTime(bytes, rate, mac.MeanBackoff(cmp.Or(trial.Window, mac.DefaultWindow), j.Slot))
}

// judgeWindow goes by the two longest windows. At those the radio waits for the backoff,
// and not for a slow processor or bus.
func (j judge) judgeWindow() {
	if j.Card.NoWindow != "" {
		j.note("Its contention window cannot be set, so the agent paces its frames: %s.", j.Card.NoWindow)
		return
	}
	for _, trial := range j.Windows {
		if gap, known := trial.gap(); known {
			j.result.Windows = append(j.result.Windows, WindowPoint{
				Asked:    trial.Window,
				Gap:      gap.Round(time.Microsecond).Seconds(),
				Expected: j.idealGap(trial, ShortBytes).Round(time.Microsecond).Seconds(),
			})
		}
	}
	points := j.result.Windows
	if len(points) < max(len(j.Windows), 3) {
		j.note("Its contention window could not be measured: too few of its frames were heard or confirmed.")
		return
	}
	shortest, long, longest := points[0], points[len(points)-2], points[len(points)-1]
	if shortest.Gap > long.Expected {
		j.note("Its contention window could not be measured: even with %d slots, a frame takes %.1f ms.",
			shortest.Asked, 1000*shortest.Gap)
		return
	}
	share := rounded(max(0, (longest.Gap-long.Gap)/(longest.Expected-long.Expected)), 2)
	j.result.WindowResponse = &share
	switch {
	case share < ignoredWindowShare:
		j.fault(IgnoredWindow, "It accepts a contention window, but its broadcasts come no slower with a longer one.")
	case share < shortWindowShare:
		j.fault(ShortWindow, "It backs off only about %.0f%% as long as its contention window asks.", 100*share)
	case share > longWindowShare:
		j.fault(LongWindow, "It backs off about %.1f times as long as its contention window asks. "+
			"Its slots may be of 20 µs, or other networks may keep the channel busy.", share)
	}
}

func (j judge) judgeFlood() {
	gap, known := j.Flood.gap()
	if !known {
		return
	}
	most := rounded(1/gap.Seconds(), 0)
	limit := rounded(1/j.idealGap(j.Flood, FloodBytes).Seconds(), 0)
	j.result.MostFrames = &most
	j.result.AirLimit = &limit
	// An emulated radio has no processor or bus, and only keeps the pace of its medium.
	if most < slowShare*limit && j.Card.World == "" {
		j.note("It sends at most %.0f frames a second, where an idle channel would carry %.0f. "+
			"Its processor or bus is slow, or the channel is busy.", most, limit)
	}
}
