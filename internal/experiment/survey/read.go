package survey

import (
	"cmp"
	"errors"
	"fmt"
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

// Signals, in dBm.
const (
	// unheard is what R2lab's maps give for no signal at all.
	unheard = -100
	// Outside these, a number is on some driver's own scale.
	weakestSignal   = -200
	strongestSignal = 10
)

// The columns.
const (
	senderColumn = iota
	receiverColumn
	signalColumn
	deliveryColumn
	lossColumn
	powerColumn
	rateColumn
	frameBytesColumn
)

// thirdColumn has the signals or the deliveries of a table without a header.
const thirdColumn = 2

var layout = sheet.Layout{
	Labels: 2,
	Columns: []sheet.Column{
		senderColumn:     {"sender", "from", "src", "source", "tx", "transmitter"},
		receiverColumn:   {"receiver", "to", "dst", "destination", "target", "rx"},
		signalColumn:     {"signal", "rssi", "rss", "mean rssi", "avg rssi", "rx power", "received power", "dbm"},
		deliveryColumn:   {"delivery", "pdr", "prr", "packet delivery", "success", "probability"},
		lossColumn:       {"loss", "per", "plr", "packet loss", "packet error", "frame loss"},
		powerColumn:      {"power", "tx power", "txpower", "transmit power"},
		rateColumn:       {"rate mbps"},
		frameBytesColumn: {"frame bytes"},
	},
}

var versionLine = regexp.MustCompile(`airloop survey version (\d+)`)

// Read takes airloop's own files, and any table of sender, receiver, and signal or delivery.
func Read(source string, data []byte) (*Survey, error) {
	table, err := sheet.Read(source, data, layout)
	if err != nil {
		return nil, err
	}
	title := versionLine.FindStringSubmatch(table.Title)
	if title != nil && title[1] != strconv.Itoa(Version) {
		return nil, fmt.Errorf("%s: this airloop reads version %d, not %s", source, Version, title[1])
	}
	r := reader{table: table, survey: &Survey{HasFaintLinks: title != nil}}
	r.hasBareSignals = !table.Headed() && slices.ContainsFunc(table.Rows, r.thirdIsNegative)
	for _, row := range table.Rows {
		if err := r.add(row); err != nil {
			return nil, err
		}
	}
	if len(r.survey.Soundings) == 0 {
		return nil, fmt.Errorf("%s gives no link a signal or a delivery", source)
	}
	return r.survey, nil
}

// A reader fills a survey from a table.
type reader struct {
	table  *sheet.Sheet
	survey *Survey
	// hasBareSignals says that the table has no header, and signals in its third column.
	// Any columns after that are single antennas', and are ignored.
	hasBareSignals bool
}

func (r *reader) thirdIsNegative(row sheet.Row) bool {
	text := r.table.Text(row, thirdColumn)
	return len(text) > 1 && strings.IndexAny(text, "-−–") == 0
}

func (r *reader) add(row sheet.Row) error {
	one := Sounding{From: r.table.Text(row, senderColumn), To: r.table.Text(row, receiverColumn)}
	err := cmp.Or(nodeset.CheckName(one.From), nodeset.CheckName(one.To))
	if err != nil {
		return r.table.Problem(row, err)
	}
	if one.From == one.To {
		return nil
	}
	switch {
	case r.table.Headed():
		err = r.readNamedColumns(row, &one)
	case r.hasBareSignals:
		one.Signal, err = r.signal(row, thirdColumn)
	default:
		one.Delivery, err = r.share(row, thirdColumn)
	}
	if err != nil {
		return err
	}
	deliversSome := one.Delivery != nil && *one.Delivery != 0
	if one.Signal != nil && *one.Signal <= unheard && !deliversSome {
		one.Signal = nil
		one.Delivery = new(0.0)
	}
	if one.Signal != nil || one.Delivery != nil {
		r.survey.Soundings = append(r.survey.Soundings, one)
	}
	return nil
}

func (r *reader) readNamedColumns(row sheet.Row, one *Sounding) error {
	signal, signalErr := r.signal(row, signalColumn)
	delivery, deliveryErr := r.share(row, deliveryColumn)
	loss, lossErr := r.share(row, lossColumn)
	power, powerErr := sheet.Value(r.table, row, powerColumn, "dBm", quantity.Power)
	if err := cmp.Or(signalErr, deliveryErr, lossErr, powerErr); err != nil {
		return err
	}
	if delivery == nil && loss != nil {
		delivery = new(1 - *loss)
	}
	one.Signal = signal
	one.Delivery = delivery
	one.Power = power
	return r.readFrames(row)
}

func (r *reader) signal(row sheet.Row, column int) (*radio.Power, error) {
	return sheet.Value(r.table, row, column, "dBm", parseSignal)
}

func parseSignal(text string) (radio.Power, error) {
	level, err := quantity.Power(text)
	if err == nil && (level > strongestSignal || level < weakestSignal) {
		err = fmt.Errorf("%s is not a received signal: give dBm, such as -70, and not a driver's own scale", text)
	}
	return level, err
}

var inPercent = regexp.MustCompile(`(?i)%|percent|pct`)

// share reads a delivery or a loss, which is in percent if the column's heading says so.
func (r *reader) share(row sheet.Row, column int) (*float64, error) {
	if inPercent.MatchString(r.table.Heading(column)) {
		return sheet.Value(r.table, row, column, "%", quantity.Probability)
	}
	value, err := sheet.Value(r.table, row, column, "", quantity.Probability)
	if err != nil {
		return nil, fmt.Errorf(`%w: for percentages, head the column "delivery %%"; signals are negative dBm`, err)
	}
	return value, nil
}

// readFrames takes a row's bit rate and frame size, which must be the same in all rows that give them.
func (r *reader) readFrames(row sheet.Row) error {
	megabits, rateErr := sheet.Value(r.table, row, rateColumn, "", quantity.Number)
	size, sizeErr := sheet.Value(r.table, row, frameBytesColumn, "", quantity.Integer)
	if err := cmp.Or(rateErr, sizeErr); err != nil {
		return err
	}
	s := r.survey
	rate, bytes := s.Rate, s.FrameBytes
	if megabits != nil {
		rate = radio.BitRate(*megabits * float64(radio.Mbps))
	}
	if size != nil {
		bytes = *size
	}
	if megabits != nil && !slices.Contains(mac.Rates, rate) || size != nil && (bytes < 1 || bytes > radio.MaxFrame) {
		return r.table.Problem(row, errors.New("802.11a/g has no such bit rate or frame size"))
	}
	if cmp.Or(s.Rate, rate) != rate || cmp.Or(s.FrameBytes, bytes) != bytes {
		return r.table.Problem(row,
			errors.New("the rows before are of another bit rate or frame size: keep each in its own file"))
	}
	s.Rate = rate
	s.FrameBytes = bytes
	return nil
}
