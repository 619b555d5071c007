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

// A Survey is what was measured, on its way to a file. [Read] makes a [Table] of that.
type Survey struct {
	Soundings []Sounding
}

// A Sounding is one link at one power, with one kind of frame. What is not known is nil or 0.
type Sounding struct {
	From, To      string
	Power, Signal *radio.Power
	Delivery      *float64
	Rate          radio.BitRate
	FrameBytes    int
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
	for _, one := range s.Soundings {
		rows = append(rows, []string{
			one.From, one.To,
			cell(one.Power), cell(one.Delivery), cell(one.Signal),
			cellUnlessZero(float64(one.Rate) / float64(radio.Mbps)), cellUnlessZero(float64(one.FrameBytes)),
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

func cellUnlessZero(value float64) string {
	if value == 0 {
		return ""
	}
	return cell(&value)
}
