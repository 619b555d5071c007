// Package survey is a testbed's measured links: the file that holds them, other
// people's files of the kind, and a model that replays them at any power.
package survey

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/text/sheet"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// Version is the format of the files that Write makes.
const Version = 1

// unheard is the signal that R2lab's maps give for no signal at all.
const unheard = -100

// A Survey is all of one file.
type Survey struct {
	Soundings []Sounding
	// The frames that were sent, where that is known.
	Rate       radio.BitRate
	FrameBytes int
}

// A Sounding is one link at one power. What is not known is nil.
type Sounding struct {
	From, To      string
	Power, Signal *radio.Power
	Delivery      *float64
}

// The columns.
const (
	sender = iota
	receiver
	signal
	delivery
	loss
	power
	rate
	frameBytes
)

var layout = sheet.Layout{Labels: 2, Columns: []sheet.Column{
	{"sender", "from", "src", "source", "tx", "transmitter"},
	{"receiver", "to", "dst", "destination", "target", "rx"},
	{"signal", "rssi", "rss", "mean rssi", "avg rssi", "rx power", "received power", "dbm"},
	{"delivery", "pdr", "prr", "packet delivery", "success", "probability"},
	{"loss", "per", "plr", "packet loss", "packet error", "frame loss"},
	{"power", "tx power", "txpower", "transmit power"},
	{"rate mbps"},
	{"frame bytes"},
}}

var titled = regexp.MustCompile(`airloop survey version (\d+)`)

// Read takes airloop's own files, and any table of sender, receiver, and signal or delivery.
func Read(source string, data []byte) (*Survey, error) {
	table, err := sheet.Read(source, data, layout)
	if err != nil {
		return nil, err
	}
	if title := titled.FindStringSubmatch(table.Title); title != nil && title[1] != strconv.Itoa(Version) {
		return nil, fmt.Errorf("%s: this airloop reads version %d, not %s", source, Version, title[1])
	}
	r := reader{Sheet: table, signal: signal, delivery: delivery}
	if !table.Headed() {
		r.guessColumn()
	}
	s := new(Survey)
	for _, row := range table.Rows {
		if err := r.add(s, row); err != nil {
			return nil, err
		}
	}
	if len(s.Soundings) == 0 {
		return nil, fmt.Errorf("%s gives no link a signal or a delivery", source)
	}
	return s, nil
}

type reader struct {
	*sheet.Sheet
	signal, delivery int // their columns, or -1
}

// guessColumn takes a third column for signals if it has negative numbers. Any after it are single antennas'.
func (r *reader) guessColumn() {
	r.signal, r.delivery = -1, 2
	if slices.ContainsFunc(r.Rows, func(row sheet.Row) bool {
		return len(r.Text(row, 2)) > 1 && strings.IndexAny(r.Text(row, 2), "-−–") == 0
	}) {
		r.signal, r.delivery = 2, -1
	}
}

func (r *reader) add(s *Survey, row sheet.Row) (err error) {
	one := Sounding{From: r.Text(row, sender), To: r.Text(row, receiver)}
	if err := cmp.Or(nodeset.CheckName(one.From), nodeset.CheckName(one.To)); err != nil {
		return r.Problem(row, err)
	} else if one.From == one.To {
		return nil
	}
	if r.signal >= 0 {
		if one.Signal, err = sheet.Value(r.Sheet, row, r.signal, "dBm", strength); err != nil {
			return err
		}
	}
	if r.delivery >= 0 {
		if one.Delivery, err = r.share(row, r.delivery); err != nil {
			return err
		}
	}
	if r.Headed() {
		if lost, err := r.share(row, loss); err != nil {
			return err
		} else if lost != nil && one.Delivery == nil {
			one.Delivery = new(1 - *lost)
		}
		if err := r.conditions(s, &one, row); err != nil {
			return err
		}
	}
	if one.Signal != nil && *one.Signal <= unheard && (one.Delivery == nil || *one.Delivery == 0) {
		one.Signal, one.Delivery = nil, new(0.0)
	}
	if one.Signal != nil || one.Delivery != nil {
		s.Soundings = append(s.Soundings, one)
	}
	return nil
}

func strength(text string) (radio.Power, error) {
	level, err := quantity.Power(text)
	if err == nil && (level > 10 || level < -200) {
		err = fmt.Errorf("%s is not a received signal: give dBm, such as -70, and not a driver's own scale", text)
	}
	return level, err
}

func (r *reader) share(row sheet.Row, column int) (*float64, error) {
	unit, heading := "", strings.ToLower(r.Heading(column))
	if strings.Contains(heading, "%") || strings.Contains(heading, "percent") || strings.Contains(heading, "pct") {
		unit = "%"
	}
	value, err := sheet.Value(r.Sheet, row, column, unit, quantity.Probability)
	if err != nil && unit == "" {
		err = fmt.Errorf("%w: for percentages, head the column \"delivery %%\"; signals are negative dBm", err)
	}
	return value, err
}

func (r *reader) conditions(s *Survey, one *Sounding, row sheet.Row) error {
	var powerErr error
	one.Power, powerErr = sheet.Value(r.Sheet, row, power, "dBm", quantity.Power)
	megabits, rateErr := sheet.Value(r.Sheet, row, rate, "", quantity.Number)
	size, sizeErr := sheet.Value(r.Sheet, row, frameBytes, "", quantity.Integer)
	if err := cmp.Or(powerErr, rateErr, sizeErr); err != nil || megabits == nil || size == nil {
		return err
	}
	bits := radio.BitRate(*megabits * 1e6)
	if !slices.Contains(mac.Rates, bits) || *size < 1 || *size > radio.MaxFrame {
		return r.Problem(row, errors.New("802.11a/g has no such bit rate or frame size"))
	} else if s.Rate != 0 && (s.Rate != bits || s.FrameBytes != *size) {
		return r.Problem(row, errors.New("the rows before are of another bit rate or frame size: keep each in its own file"))
	}
	s.Rate, s.FrameBytes = bits, *size
	return nil
}

// Names lists the nodes, in natural order.
func (s *Survey) Names() (names []string) {
	seen := map[string]bool{}
	for _, one := range s.Soundings {
		for _, name := range []string{one.From, one.To} {
			if !seen[name] {
				seen[name], names = true, append(names, name)
			}
		}
	}
	slices.SortFunc(names, nodeset.Compare)
	return names
}

// Write writes CSV that Read takes.
func (s *Survey) Write(to io.Writer) error {
	rows := [][]string{{fmt.Sprint("# airloop survey version ", Version)}, {"sender", "receiver", "power_dbm", "delivery", "signal_dbm", "rate_mbps", "frame_bytes"}}
	for _, one := range s.Soundings {
		rows = append(rows, []string{one.From, one.To, cell(one.Power), cell(one.Delivery), cell(one.Signal), fmt.Sprint(float64(s.Rate) / 1e6), strconv.Itoa(s.FrameBytes)})
	}
	return sheet.Write(to, rows)
}

func cell[T ~float64](value *T) string {
	if value == nil {
		return ""
	}
	return strconv.FormatFloat(float64(*value), 'g', 4, 64)
}
