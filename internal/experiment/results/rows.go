package results

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
)

// The columns of metrics.csv.
const (
	timeColumn = iota
	metricColumn
	nodeColumn
	flowColumn
	peerColumn
	valueColumn
	columnCount
)

// ReadRows calls visit for each row of metrics.csv, or of any run of its lines.
// A spreadsheet may have saved the file with its own separator and decimal mark.
func ReadRows(from io.Reader, visit func(Row)) error {
	buffered := bufio.NewReader(from)
	separator := detectSeparator(buffered)
	lines := bufio.NewScanner(buffered)
	lines.Split(scanLines)
	var parser rowParser
	var fields []string
	for line := 1; lines.Scan(); line++ {
		fields = split(fields[:0], lines.Text(), separator)
		if isHeader(fields) || isBlank(fields) {
			continue
		}
		row, ok := parser.parse(fields)
		if !ok {
			return fmt.Errorf("line %d: expected %s, with a number at each end", line, strings.TrimSpace(MetricsHeader))
		}
		visit(row)
	}
	return lines.Err()
}

// detectSeparator looks at what stands before the header's second column.
func detectSeparator(file *bufio.Reader) byte {
	const longestHeader = 256 // bytes
	start, _ := file.Peek(longestHeader)
	for _, separator := range []string{";", "\t"} {
		if bytes.Contains(start, []byte(separator+"metric")) || bytes.Contains(start, []byte(separator+`"metric`)) {
			return separator[0]
		}
	}
	return ','
}

func isHeader(fields []string) bool { return strings.EqualFold(fields[timeColumn], "time_s") }

func isBlank(fields []string) bool {
	return !slices.ContainsFunc(fields, func(field string) bool { return field != "" })
}

// A rowParser remembers the last time that it read, because most rows repeat it.
type rowParser struct {
	timeText string
	time     time.Duration
}

func (p *rowParser) parse(fields []string) (row Row, ok bool) {
	if len(fields) < columnCount {
		return Row{}, false
	}
	if text := fields[timeColumn]; text != p.timeText || text == "" {
		seconds, err := readNumber(text)
		if err != nil {
			return Row{}, false
		}
		const microsecondsPerSecond = 1e6
		p.timeText = text
		p.time = time.Duration(math.Round(seconds*microsecondsPerSecond)) * time.Microsecond
	}
	value, err := readNumber(fields[valueColumn])
	row = Row{
		Time:   p.time,
		Metric: metric.Name(fields[metricColumn]),
		Node:   fields[nodeColumn],
		Flow:   fields[flowColumn],
		Peer:   fields[peerColumn],
		Value:  value,
	}
	return row, err == nil
}

// scanLines is bufio.ScanLines, but also ends a line at a carriage return alone, as Excel for the Mac writes.
func scanLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	advance, line, err = bufio.ScanLines(data, atEOF)
	if advance == 0 {
		// The last byte is left for later, because a line feed may follow it.
		line = data[:max(0, len(data)-1)]
	}
	if end := bytes.IndexByte(line, '\r'); end >= 0 {
		return end + 1, line[:end], nil
	}
	if advance == 0 {
		return 0, nil, err
	}
	return advance, line, err
}

// split appends a line's fields. It leaves only lines with quotes to package csv,
// which takes several times as long.
func split(fields []string, line string, separator byte) []string {
	if strings.Contains(line, `"`) {
		reader := csv.NewReader(strings.NewReader(line))
		reader.Comma = rune(separator)
		reader.TrimLeadingSpace = separator != '\t'
		if quoted, err := reader.Read(); err == nil {
			return quoted
		}
	}
	start := 0
	for i := range len(line) {
		if line[i] == separator {
			fields = append(fields, strings.TrimSpace(line[start:i]))
			start = i + 1
		}
	}
	return append(fields, strings.TrimSpace(line[start:]))
}

// readNumber accepts a decimal point or a decimal comma.
func readNumber(text string) (float64, error) {
	if value, err := strconv.ParseFloat(text, 64); err == nil {
		return value, nil
	}
	return strconv.ParseFloat(strings.Replace(strings.TrimSpace(text), ",", ".", 1), 64)
}

// WholeLines cuts off a line that is still being written.
func WholeLines(data []byte) []byte { return data[:bytes.LastIndexByte(data, '\n')+1] }
