package setting

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// Keys lists the keys by which a file gives settings, in the table's order.
func Keys() []string {
	var keys []string
	for _, row := range Table {
		if key := row.Called().Key; key != "" && !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	return keys
}

// Parse reads one key's value as the file has it.
func Parse(key, text string) (Values, error) {
	for _, row := range Table {
		if !row.Called().takes(key, text) {
			continue
		}
		parsed, err := row.parse(text)
		if err != nil {
			return Values{}, err
		}
		return Values{}.with(row, parsed), nil
	}
	return Values{}, fmt.Errorf("%q is not a radio's setting: choose from %s", key, strings.Join(Keys(), ", "))
}

// Declared returns the keys for the file's schema. A key takes what any of its rows takes.
func Declared() schema.Group {
	var keys schema.Group
	for _, key := range Keys() {
		var shapes []*schema.Shape
		for _, row := range Table {
			if row.Called().Key == key {
				_, shape := row.declared()
				shapes = append(shapes, shape)
			}
		}
		keys = append(keys, schema.Compound{Name: key, Doc: Doc(key), Shape: schema.AnyOf(shapes...)})
	}
	return append(keys, exclusions())
}

// exclusions are the rules that no two keys of one group are given together.
func exclusions() (rules schema.Group) {
	var groups []string
	keysOf := map[string][]string{}
	for _, row := range Table {
		names := row.Called()
		group := names.GroupName()
		if keysOf[group] == nil {
			groups = append(groups, group)
		}
		if !slices.Contains(keysOf[group], names.Key) {
			keysOf[group] = append(keysOf[group], names.Key)
		}
	}
	for _, group := range groups {
		rules = append(rules, schema.AtMostOne(keysOf[group]...))
	}
	return rules
}

const countryPattern = `([A-Za-z]{2}|00)`

// highestChannel is the most that the one byte of a channel's number can hold.
const highestChannel = 255

var (
	countryCode = regexp.MustCompile(`^` + countryPattern + `$`)
	// The world's code, 00, is the number 0 to YAML.
	countryShape = schema.AnyOf(schema.Matching(`^\s*`+countryPattern+`\s*$`), schema.Numbers(0))

	countryType = schema.Type[string]{Parse: parseCountry, Shape: countryShape}
	channelType = schema.Type[radio.Channel]{Parse: parseChannel, Shape: integersWhere(isChannel, highestChannel)}
	bitRateType = schema.Type[radio.BitRate]{Parse: parseBitRate, Shape: schema.BitRate}
	windowType  = schema.Type[int]{Parse: parseWindow, Shape: integersWhere(mac.ValidWindow, mac.MaxWindow)}
)

// integersWhere is the shape of the whole numbers up to a limit that are valid.
func integersWhere(valid func(int) bool, limit int) *schema.Shape {
	var numbers []int
	for n := range limit + 1 {
		if valid(n) {
			numbers = append(numbers, n)
		}
	}
	return schema.Integers(numbers...)
}

func isChannel(number int) bool { return radio.Channel(number).Megahertz() != 0 }

func parseCountry(text string) (string, error) {
	if !countryCode.MatchString(text) {
		return "", fmt.Errorf("%q is not a two-letter country code, such as US or GR", text)
	}
	return strings.ToUpper(text), nil
}

func parseChannel(text string) (radio.Channel, error) {
	n, err := quantity.Integer(text)
	if err == nil && !isChannel(n) {
		return 0, fmt.Errorf("802.11 has no 20 MHz channel %d: use 1 to 14, or 36, 40, 44 and so on", n)
	}
	return radio.Channel(n), err
}

func parseBitRate(text string) (radio.BitRate, error) {
	rate, err := quantity.PacketsOrBits(text)
	if err == nil && !slices.Contains(mac.Rates, radio.BitRate(rate.Bits)) {
		return 0, fmt.Errorf("%s is not an 802.11a/g bit rate: use 6, 9, 12, 18, 24, 36, 48 or 54Mbps, "+
			"or auto, or with 802.11n or ac one such as mcs7", text)
	}
	return radio.BitRate(rate.Bits), err
}

func parseWindow(text string) (int, error) {
	n, err := quantity.Integer(text)
	if err == nil && !mac.ValidWindow(n) {
		return 0, fmt.Errorf("radios hold windows of 2^n-1 slots: use 1, 3, 7, 15 and so on up to %d, not %d",
			mac.MaxWindow, n)
	}
	return n, err
}

// Beyond these, the policies and the timers would overflow.
const (
	mostTime              = 10 * 365 * 24 * time.Hour
	mostPower radio.Power = 300 // either way
)

// PlausiblePower reports whether a power or a signal in a message is within all physics.
func PlausiblePower(power radio.Power) bool { return max(power, -power) <= mostPower }

// PlausibleTime reports whether a length of time in a message is one that a run could have.
func PlausibleTime(length time.Duration) bool { return length >= 0 && length <= mostTime }
