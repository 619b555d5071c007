package survey

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/text/sheet"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// rateUnit finds the unit in a heading such as rate_kbps or "Rate (Mb/s)".
var rateUnit = regexp.MustCompile(`(?i)[^a-z]([km]?)(bps|b/s|bit/s)`)

func rateUnitOf(heading string) string {
	if found := rateUnit.FindStringSubmatch(heading); found != nil {
		return strings.ToUpper(found[1]) + "bps"
	}
	return "Mbps"
}

// ownHeading finds the headings that airloop writes, which can mean nothing else.
var ownHeading = regexp.MustCompile(`(?i)^\W*(rate[^a-z]+mbps|frame[^a-z]+bytes)`)

// ignoreOtherMeanings drops a column such as "rate" or "size" if its first value shows that it is about something else.
func (r *reader) ignoreOtherMeanings() {
	first := r.sheet.First
	if _, err := r.rate(first); err != nil && !ownHeading.MatchString(r.sheet.Heading(rateColumn)) {
		r.sheet.Ignore(rateColumn)
	}
	if _, err := r.frameBytes(first); err != nil && !ownHeading.MatchString(r.sheet.Heading(frameBytesColumn)) {
		r.sheet.Ignore(frameBytesColumn)
	}
	if strings.Contains(strings.ToLower(r.sheet.Heading(rateColumn)), "pps") {
		r.sheet.Ignore(rateColumn)
	}
}

// rate is 0 for a row that gives none.
func (r *reader) rate(row sheet.Row) (radio.BitRate, error) {
	text := r.sheet.Text(row, rateColumn)
	if rate, seen := r.rates[text]; seen || text == "" {
		return rate, nil
	}
	rate, err := sheet.Value(r.sheet, row, rateColumn, r.rateUnit, parseRate)
	if rate == nil {
		return 0, err
	}
	const mostSpellings = 100
	if len(r.rates) < mostSpellings {
		r.rates[text] = *rate
	}
	return *rate, nil
}

func parseRate(text string) (radio.BitRate, error) {
	parsed, err := quantity.PacketsOrBits(text)
	rate := radio.BitRate(parsed.Bits)
	if err == nil && !slices.Contains(mac.Rates, rate) && !slices.Contains(ratesOf80211b, rate) {
		err = fmt.Errorf("802.11a/b/g has no such bit rate as %s", text)
	}
	return rate, err
}

// frameBytes is 0 for a row that gives none.
func (r *reader) frameBytes(row sheet.Row) (int, error) {
	size, err := sheet.Value(r.sheet, row, frameBytesColumn, "B", parseFrameBytes)
	if size == nil {
		return 0, err
	}
	return *size, nil
}

func parseFrameBytes(text string) (int, error) {
	size, err := quantity.Bytes(text)
	if err == nil && (size < 1 || size > radio.MaxFrame) {
		err = fmt.Errorf("a frame has 1 to %d bytes, and not %s", radio.MaxFrame, text)
	}
	return int(size), err
}
