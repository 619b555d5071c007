package phy

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/airloop/airloop/radio"
)

// Beyond reports whether settings ask for 802.11n or ac.
func Beyond(s radio.Settings) bool { return s.Standard != "" && s.Standard != radio.Legacy }

// Aggregates reports whether settings let frames go together. They do unless that is turned off.
func Aggregates(s radio.Settings) bool { return Beyond(s) && (s.Aggregation == nil || *s.Aggregation) }

// Check refuses settings that no radio can have together, and says what it could have. The channel may be unknown.
func Check(s radio.Settings) error {
	if !Beyond(s) {
		return checkLegacy(s)
	}
	width := cmp.Or(s.Width, Narrow)
	streams := cmp.Or(s.Streams, 1)
	_, fits := SpanOf(s.Channel, width)
	switch {
	case s.Rate != 0:
		return fmt.Errorf("%v is a rate of 802.11a/g: with standard %s, use auto or one such as mcs7", s.Rate, s.Standard)
	case s.Standard == radio.HT && width > 40:
		return fmt.Errorf("802.11n is 20 or 40 MHz wide: for %v, use standard ac", width)
	case s.Standard == radio.VHT && s.Channel != 0 && !Is5GHz(s.Channel):
		return errors.New("802.11ac is only at 5 GHz: give a channel such as 36, or use standard n")
	case s.Channel != 0 && !fits:
		return fmt.Errorf("channel %d is in no channel of %v: use another, such as 36, or less width", s.Channel, width)
	case s.MCS == nil:
		return nil
	}
	var names []string
	for _, scheme := range Schemes(s.Standard, width, streams) {
		names = append(names, scheme.MCS.String())
	}
	if !slices.Contains(names, s.MCS.String()) {
		return fmt.Errorf("802.11%s has no %v at %v with streams: %d: choose from %s",
			s.Standard, s.MCS, width, streams, strings.Join(names, ", "))
	}
	return nil
}

func checkLegacy(s radio.Settings) error {
	const remedy = "needs standard n or ac"
	switch {
	case s.Width > Narrow:
		return fmt.Errorf("a width of %v %s", s.Width, remedy)
	case s.Streams > 1:
		return fmt.Errorf("more than one stream %s", remedy)
	case s.MCS != nil:
		return fmt.Errorf("%v %s", s.MCS, remedy)
	case s.Aggregation != nil && *s.Aggregation:
		return fmt.Errorf("aggregation %s", remedy)
	}
	return nil
}

// Lack says which of the settings a radio does not support, and what it has instead. It is empty if the radio supports them all.
func Lack(s radio.Settings, has []radio.Support) string {
	if !Beyond(s) {
		return ""
	}
	at5GHz := Is5GHz(s.Channel) || s.Channel == 0 && s.Standard == radio.VHT
	band := "2.4 GHz"
	if at5GHz {
		band = "5 GHz"
	}
	others := []string{string(radio.Legacy)}
	for _, support := range has {
		switch {
		case support.At5GHz != at5GHz:
		case support.Standard != s.Standard:
			others = append(others, string(support.Standard))
		case s.Width > support.MaxWidth:
			return fmt.Sprintf("its 802.11%s is at most %v wide at %s", s.Standard, support.MaxWidth, band)
		case s.Streams > support.MaxStreams:
			return fmt.Sprintf("its 802.11%s takes streams up to %d", s.Standard, support.MaxStreams)
		default:
			return ""
		}
	}
	return fmt.Sprintf("it has no 802.11%s at %s: choose from %s", s.Standard, band, strings.Join(others, ", "))
}
