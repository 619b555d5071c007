package sheet

import (
	"bufio"
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/text/plaintext"
)

// zipMark starts a zip archive, which is what a spreadsheet's own file is.
const zipMark = "PK\x03"

// otherFormats are what people give by mistake for a table, each with how its text starts.
var otherFormats = []struct {
	name  string
	start *regexp.Regexp
}{
	{name: "JSON", start: regexp.MustCompile(`^\s*(\{\s*"|\[\s*[\[{"])`)},
	{name: "XML", start: regexp.MustCompile(`^\s*<(\?xml|graphml)`)},
	{name: "GML", start: regexp.MustCompile(`^\s*graph\s*\[`)},
}

func (s *Sheet) lines() *bufio.Scanner { return plaintext.NewScanner(s.text.Open()) }

// firstLines returns the lines that decide the separator.
func (s *Sheet) firstLines() (sample []string) {
	lines := s.lines()
	for len(sample) < sampledLines && lines.Scan() {
		sample = append(sample, lines.Text())
	}
	return sample
}

// checkFormat refuses a file that is no table at all. It goes by bytes, since JSON may be one endless line.
func (s *Sheet) checkFormat() error {
	const enough = 256 // bytes
	start, _ := bufio.NewReader(plaintext.NewReader(s.text.Open())).Peek(enough)
	if bytes.HasPrefix(start, []byte(zipMark)) || bytes.IndexByte(start, 0) >= 0 {
		return s.notText()
	}
	for _, format := range otherFormats {
		if format.start.Match(start) {
			return fmt.Errorf("%s is %s, and not a table: save it as CSV", s.Source, format.name)
		}
	}
	return nil
}

func (s *Sheet) notText() error { return fmt.Errorf("%s is not a text file: save it as CSV", s.Source) }

// decimalComma finds a number whose comma cannot mark thousands, such as 0,125 or 12,5.
var decimalComma = regexp.MustCompile(`^\D?(0,\d|\d+,(\d{1,2}|\d{4,})(\D|$))`)

// inspectLines checks that every line can be split, and finds out whether commas mark decimals.
func (s *Sheet) inspectLines() error {
	hasDecimalComma := func(cell string) bool { return strings.Contains(cell, ",") && decimalComma.MatchString(cell) }
	separator := []byte(string(s.separator))
	lines := s.lines()
	number := 1
	for ; lines.Scan(); number++ {
		line := lines.Bytes()
		if bytes.IndexByte(line, 0) >= 0 {
			return s.notText()
		}
		if bytes.Count(line, separator) > maxSeparators {
			return fmt.Errorf("%s:%d: this row has more than %d columns", s.Source, number, maxColumns)
		}
		mayHoldComma := bytes.IndexByte(line, ',') >= 0 && (s.separator != ',' || bytes.IndexByte(line, '"') >= 0)
		if mayHoldComma && !s.decimalCommas {
			s.decimalCommas = slices.ContainsFunc(s.split(nil, string(line)), hasDecimalComma)
		}
	}
	if lines.Err() != nil {
		return fmt.Errorf("%s:%d: this row is longer than %d MiB", s.Source, number, plaintext.MaxLine>>20)
	}
	return nil
}
