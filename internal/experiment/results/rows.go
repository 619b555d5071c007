package results

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/text/plaintext"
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

// columnNames are the headings of metrics.csv, in the order in which it is written.
var columnNames = strings.Split(strings.TrimSpace(MetricsHeader), ",")

// ReadRows calls visit for each row of metrics.csv, or of any run of its lines. A spreadsheet or pandas may have
// saved the file with its own separator and decimal mark, with further columns, or with the columns in another order.
func ReadRows(from io.Reader, visit func(Row)) error {
	buffered := bufio.NewReader(from)
	separator := detectSeparator(buffered)
	lines := bufio.NewScanner(buffered)
	lines.Split(plaintext.ScanLines)
	parser := rowParser{places: usualPlaces, width: columnCount}
	var fields []string
	for line := 1; lines.Scan(); line++ {
		fields = split(fields[:0], lines.Text(), separator)
		row, ok := parser.parse(fields)
		switch {
		case ok:
			visit(row)
		case isBlank(fields):
		case isHeader(fields):
			if err := parser.takeHeader(fields); err != nil {
				return fmt.Errorf("line %d: %w", line, err)
			}
		default:
			return fmt.Errorf("line %d: expected %s, with numbers for time_s and value", line, strings.TrimSpace(MetricsHeader))
		}
	}
	return lines.Err()
}

const longestHeader = 256 // bytes

// headingSeparator finds a separator other than a comma beside the heading "metric".
var headingSeparator = regexp.MustCompile(`(?i)([;\t|]) *"?metric\b|\bmetric"? *([;\t|])`)

func detectSeparator(file *bufio.Reader) byte {
	start, _ := file.Peek(longestHeader)
	if !bytes.ContainsAny(start, ";\t|") {
		return ','
	}
	if found := headingSeparator.FindSubmatch(start); found != nil {
		return slices.Concat(found[1], found[2])[0]
	}
	return ','
}

// placeOf returns the field that has a heading, or -1.
func placeOf(heading string, fields []string) int {
	return slices.IndexFunc(fields, func(field string) bool { return strings.EqualFold(strings.TrimSpace(field), heading) })
}

func isHeader(fields []string) bool {
	return placeOf(columnNames[timeColumn], fields) >= 0 || placeOf(columnNames[metricColumn], fields) >= 0
}

func isBlank(fields []string) bool {
	return !slices.ContainsFunc(fields, func(field string) bool { return field != "" })
}

var usualPlaces = [columnCount]int{timeColumn, metricColumn, nodeColumn, flowColumn, peerColumn, valueColumn}

// A rowParser remembers the last time that it read, because most rows repeat it.
type rowParser struct {
	places   [columnCount]int // the field of each column
	width    int              // the fields that a row needs
	timeText string
	time     time.Duration
}

// takeHeader finds the columns. One that has no heading must be in its usual place, and so must all the others.
func (p *rowParser) takeHeader(fields []string) error {
	var missing []string
	moved := false
	for column, name := range columnNames {
		place := placeOf(name, fields)
		if place < 0 {
			missing = append(missing, name)
			place = column
		}
		moved = moved || place != column
		p.places[column] = place
	}
	if missing != nil && moved {
		return fmt.Errorf("the header has no column %s", strings.Join(missing, " or "))
	}
	p.width = slices.Max(p.places[:]) + 1
	return nil
}

func (p *rowParser) parse(fields []string) (row Row, ok bool) {
	if len(fields) < p.width {
		return Row{}, false
	}
	if text := fields[p.places[timeColumn]]; text != p.timeText || text == "" {
		seconds, err := readNumber(text)
		if err != nil {
			return Row{}, false
		}
		const microsecondsPerSecond = 1e6
		p.timeText = text
		p.time = time.Duration(math.Round(seconds*microsecondsPerSecond)) * time.Microsecond
	}
	value, err := readNumber(fields[p.places[valueColumn]])
	row = Row{
		Time:   p.time,
		Metric: metric.Name(fields[p.places[metricColumn]]),
		Node:   fields[p.places[nodeColumn]],
		Flow:   fields[p.places[flowColumn]],
		Peer:   fields[p.places[peerColumn]],
		Value:  value,
	}
	return row, err == nil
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
