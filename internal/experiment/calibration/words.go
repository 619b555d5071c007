package calibration

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/airloop/airloop/radio"
)

const notMeasured = "not measured"

// Header names the cells of [Radio.Cells].
var Header = []string{"driver", "hears", "heard by", "power", "bit rates", "window", "frames/s", "verdict"}

// Cells sums a calibration up for a table.
func (r *Radio) Cells() []string {
	driver := cmp.Or(r.Driver, "unknown")
	if r.Unverified {
		driver += " (unverified)"
	}
	return []string{
		driver,
		nodeCount(r.Hears),
		nodeCount(r.HeardBy),
		r.powerWords(),
		r.rateWords(),
		r.windowWords(),
		r.floodWords(),
		r.Verdict(),
	}
}

var faultWords = map[Kind]string{
	Deaf:           "deaf",
	Unheard:        "not heard",
	OneWay:         "one-way link",
	HeldBroadcasts: "holds broadcasts",
	NoSignal:       "gives no signal",
	SignalError:    "misreads signals",
	StuckPower:     "ignores power",
	WeakPower:      "power falls short",
	FlatPower:      "power partly flat",
	ErraticPower:   "louder when set lower",
	IgnoredRate:    "ignores bit rate",
	IgnoredWindow:  "ignores window",
	ShortWindow:    "window too short",
	LongWindow:     "window too long",
}

// Verdict sums a calibration up in a few words.
func (r *Radio) Verdict() string {
	var words []string
	for _, fault := range r.Faults {
		words = append(words, cmp.Or(faultWords[fault.Kind], string(fault.Kind)))
	}
	switch {
	case words != nil:
		return strings.Join(words, ", ")
	case r.Hears == 0 && r.HeardBy == 0:
		return "out of reach"
	case r.Notes != nil:
		return "no fault found"
	}
	return "does as told"
}

// Sentences lists the faults, and then the notes.
func (r *Radio) Sentences() (sentences []string) {
	for _, fault := range r.Faults {
		sentences = append(sentences, fault.Text)
	}
	return append(sentences, r.Notes...)
}

func nodeCount(nodes int) string {
	if nodes == 0 {
		return "nobody"
	}
	return strconv.Itoa(nodes)
}

func (r *Radio) powerWords() string {
	word := "follows"
	switch {
	case r.NoPower != "":
		return "cannot be set"
	case r.PowerResponse == nil && r.Has(ErraticPower):
		return "erratic"
	case r.PowerResponse == nil:
		return notMeasured
	case r.Has(ErraticPower):
		word = "erratic"
	case r.Has(StuckPower):
		word = "stuck"
	case r.Has(WeakPower):
		word = "falls short"
	case r.Has(FlatPower):
		word = "partly flat"
	}
	return fmt.Sprintf("%s (%.2f)", word, *r.PowerResponse)
}

func (r *Radio) rateWords() string {
	var fastest radio.BitRate
	for _, point := range r.Rates {
		if point.Heard != 0 {
			fastest = point.Asked
		}
	}
	switch {
	case r.FixedRate != 0:
		return "always " + r.FixedRate.String()
	case r.Has(IgnoredRate):
		return "some ignored"
	case fastest == 0:
		return notMeasured
	case fastest < r.Rates[len(r.Rates)-1].Asked:
		return "obeyed, heard to " + fastest.String()
	}
	return "obeyed"
}

func (r *Radio) windowWords() string {
	word := "obeyed"
	switch {
	case r.NoWindow != "":
		return "cannot be set"
	case r.WindowResponse == nil:
		return notMeasured
	case r.Has(IgnoredWindow):
		word = "ignored"
	case r.Has(ShortWindow):
		word = "too short"
	case r.Has(LongWindow):
		word = "too long"
	}
	return fmt.Sprintf("%s (%.2f)", word, *r.WindowResponse)
}

func (r *Radio) floodWords() string {
	if r.MostFrames == nil || r.AirLimit == nil {
		return notMeasured
	}
	return fmt.Sprintf("%.0f of %.0f", *r.MostFrames, *r.AirLimit)
}

// SetupAdvice says what to try with a radio that is deaf or holds its broadcasts, in the setup that it has.
func SetupAdvice(setup string) string {
	if setup == "adhoc" {
		return "try the agent's --setup ap, or another card"
	}
	return "try the agent's --setup adhoc"
}
