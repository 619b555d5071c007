package survey

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/plaintext"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/text/sheet"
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
		rateColumn:       {"rate mbps", "bit rate", "bitrate", "phy rate", "tx rate", "data rate", "rate"},
		frameBytesColumn: {"frame bytes", "frame size", "frame length", "packet size", "packet bytes", "size"},
	},
}

var versionLine = regexp.MustCompile(`airloop survey version (\d+)`)

// maxNames is ten times as many as an experiment may have nodes.
const maxNames = 10 * nodeset.MaxNames

// Read takes airloop's own files, and any table of sender, receiver, and signal or delivery.
func Read(source string, text *plaintext.Packed) (*Table, error) {
	file, err := sheet.Read(source, text, layout)
	if err != nil {
		return nil, err
	}
	title := versionLine.FindStringSubmatch(file.Title)
	if title != nil && title[1] != strconv.Itoa(Version) {
		return nil, fmt.Errorf("%s: this airloop reads version %d, not %s", source, Version, title[1])
	}
	if file.Headed() && !(file.Has(senderColumn) && file.Has(receiverColumn)) {
		return nil, fmt.Errorf("%s needs a column for the sender and one for the receiver", source)
	}
	r := newReader(file)
	r.table.hasFaintLinks = title != nil
	for row := range file.Rows() {
		if err := r.add(row); err != nil {
			return nil, err
		}
	}
	if len(r.table.nodes) == 0 {
		return nil, fmt.Errorf("%s gives no link a signal or a delivery", source)
	}
	r.table.sortRows()
	r.table.Remarks = r.remarks()
	return r.table, nil
}

// A reader fills a table from a file.
type reader struct {
	sheet *sheet.Sheet
	table *Table
	// hasBareSignals says that the file has no header, and signals in its third column.
	// Any columns after that are single antennas', and are not used.
	hasBareSignals bool

	// These are the units of bare numbers, which the headings give.
	deliveryUnit, lossUnit, powerUnit, rateUnit string
	// rates has the bit rate for each text so far.
	rates map[string]radio.BitRate

	// These rows are not used, or not all of them.
	toItself, withoutValue, lossDisagrees lineList
}

var (
	inPercent = regexp.MustCompile(`(?i)%|percent|pct`)
	inWatts   = regexp.MustCompile(`(?i)[^a-z](m?w)\b`)
)

func newReader(file *sheet.Sheet) *reader {
	r := &reader{
		sheet: file,
		table: &Table{
			index:   map[string]int32{},
			rates:   map[radio.BitRate]int{},
			signals: map[int]int{},
		},
		powerUnit: "dBm",
		rateUnit:  rateUnitOf(file.Heading(rateColumn)),
		rates:     map[string]radio.BitRate{},
	}
	if !file.Headed() {
		r.hasBareSignals = thirdHasNegative(file)
		return r
	}
	if inPercent.MatchString(file.Heading(deliveryColumn)) {
		r.deliveryUnit = "%"
	}
	if inPercent.MatchString(file.Heading(lossColumn)) {
		r.lossUnit = "%"
	}
	if found := inWatts.FindStringSubmatch(file.Heading(powerColumn)); found != nil {
		r.powerUnit = found[1]
	}
	r.ignoreOtherMeanings()
	return r
}

func thirdHasNegative(file *sheet.Sheet) bool {
	for row := range file.Rows() {
		if text := file.Text(row, thirdColumn); len(text) > 1 && strings.IndexAny(text, "-−–") == 0 {
			return true
		}
	}
	return false
}

func (r *reader) add(row sheet.Row) error {
	one := Sounding{From: r.sheet.Text(row, senderColumn), To: r.sheet.Text(row, receiverColumn)}
	err := cmp.Or(r.checkName(one.From), r.checkName(one.To))
	if err != nil {
		return r.sheet.Problem(row, err)
	}
	if one.From == one.To {
		r.toItself.add(row.Line)
		return nil
	}
	switch {
	case r.sheet.Headed():
		err = r.readNamedColumns(row, &one)
	case r.hasBareSignals:
		one.Signal, err = r.signal(row, thirdColumn)
	default:
		one.Delivery, err = r.share(row, thirdColumn, "")
	}
	if err != nil {
		return err
	}
	deliversSome := one.Delivery != nil && *one.Delivery != 0
	if one.Signal != nil && *one.Signal <= unheard && !deliversSome {
		one.Signal = nil
		one.Delivery = new(0.0)
	}
	if one.Signal == nil && one.Delivery == nil {
		r.withoutValue.add(row.Line)
		return nil
	}
	r.table.add(one)
	return nil
}

func (r *reader) checkName(name string) error {
	if _, seen := r.table.index[name]; seen {
		return nil
	}
	if len(r.table.nodes) >= maxNames {
		return fmt.Errorf("a survey may name at most %d nodes", maxNames)
	}
	return nodeset.CheckName(name)
}

func (r *reader) readNamedColumns(row sheet.Row, one *Sounding) error {
	signal, signalErr := r.signal(row, signalColumn)
	delivery, deliveryErr := r.share(row, deliveryColumn, r.deliveryUnit)
	loss, lossErr := r.share(row, lossColumn, r.lossUnit)
	power, powerErr := sheet.Value(r.sheet, row, powerColumn, r.powerUnit, quantity.Power)
	rate, rateErr := r.rate(row)
	size, sizeErr := r.frameBytes(row)
	if err := cmp.Or(signalErr, deliveryErr, lossErr, powerErr, rateErr, sizeErr); err != nil {
		return err
	}
	if delivery == nil && loss != nil {
		delivery = new(1 - *loss)
	}
	const rounding = 0.011 // of two shares in whole percent
	if loss != nil && math.Abs(*delivery+*loss-1) > rounding {
		r.lossDisagrees.add(row.Line)
	}
	one.Signal = signal
	one.Delivery = delivery
	one.Power = power
	one.Rate = rate
	one.FrameBytes = size
	return nil
}

func (r *reader) signal(row sheet.Row, column int) (*radio.Power, error) {
	return sheet.Value(r.sheet, row, column, "dBm", parseSignal)
}

func parseSignal(text string) (radio.Power, error) {
	level, err := quantity.Power(text)
	if err == nil && (level > strongestSignal || level < weakestSignal) {
		err = fmt.Errorf("%s is not a received signal: give dBm, such as -70, and not a driver's own scale", text)
	}
	return level, err
}

// share reads a delivery or a loss.
func (r *reader) share(row sheet.Row, column int, unit string) (*float64, error) {
	value, err := sheet.Value(r.sheet, row, column, unit, quantity.Probability)
	if err != nil && unit == "" {
		return nil, fmt.Errorf(`%w: for percentages, head the column "delivery %%"; signals are negative dBm`, err)
	}
	return value, err
}
