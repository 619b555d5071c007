// Package survey is a testbed's measured links: the file that holds them, other
// people's files of the kind, and a model that replays them at any power.
package survey

import (
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/sheet"
	"github.com/airloop/airloop/radio"
)

// Version is the format of the files that Write makes.
const Version = 1

// A Survey is all of one file.
type Survey struct {
	Soundings []Sounding
	// Rate and FrameBytes describe the frames that were sent. They are 0 if the file does not say.
	Rate       radio.BitRate
	FrameBytes int
	// HasFaintLinks says that it is airloop's own, which also lists the links that carry only the lowest bit rate.
	HasFaintLinks bool
}

// A Sounding is one link at one power. What is not known is nil.
type Sounding struct {
	From, To      string
	Power, Signal *radio.Power
	Delivery      *float64
}

// Names lists the nodes, in natural order.
func (s *Survey) Names() (names []string) {
	seen := map[string]bool{}
	for _, one := range s.Soundings {
		for _, name := range []string{one.From, one.To} {
			if !seen[name] {
				seen[name] = true
				names = append(names, name)
			}
		}
	}
	slices.SortFunc(names, nodeset.Compare)
	return names
}

// Write writes CSV that Read takes.
func (s *Survey) Write(to io.Writer) error {
	rows := [][]string{
		{fmt.Sprint("# airloop survey version ", Version)},
		{"sender", "receiver", "power_dbm", "delivery", "signal_dbm", "rate_mbps", "frame_bytes"},
	}
	megabits := fmt.Sprint(float64(s.Rate) / float64(radio.Mbps))
	for _, one := range s.Soundings {
		rows = append(rows, []string{
			one.From, one.To,
			cell(one.Power), cell(one.Delivery), cell(one.Signal),
			megabits, strconv.Itoa(s.FrameBytes),
		})
	}
	return sheet.Write(to, rows)
}

func cell[T ~float64](value *T) string {
	if value == nil {
		return ""
	}
	const significantDigits = 4
	return strconv.FormatFloat(float64(*value), 'g', significantDigits, 64)
}
