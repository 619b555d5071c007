package results

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"
)

// ReadRows calls visit for each row of metrics.csv, or of any run of its lines.
func ReadRows(from io.Reader, visit func(Row)) error {
	buffered, comma := bufio.NewReader(from), byte(',')
	// A spreadsheet may have saved it with its own separator and decimal mark.
	if start, _ := buffered.Peek(256); bytes.Contains(start, []byte(";metric")) || bytes.Contains(start, []byte(`;"metric`)) {
		comma = ';'
	} else if bytes.Contains(start, []byte("\tmetric")) || bytes.Contains(start, []byte("\t\"metric")) {
		comma = '\t'
	}
	lines, fields := bufio.NewScanner(buffered), make([]string, 0, 6)
	lines.Split(scanLines)
	var lastTime string
	var seconds float64
	for line := 1; lines.Scan(); line++ {
		if fields = split(fields[:0], lines.Text(), comma); strings.EqualFold(fields[0], "time_s") || fields[0] == "" && strings.Join(fields, "") == "" {
			continue
		}
		value, err := readNumber(fields[min(5, len(fields)-1)])
		if err == nil && (fields[0] != lastTime || lastTime == "") {
			seconds, err = readNumber(fields[0])
		}
		if lastTime = fields[0]; err != nil || len(fields) < 6 {
			return fmt.Errorf("line %d: expected %s, with a number at each end", line, strings.TrimSpace(MetricsHeader))
		}
		visit(Row{time.Duration(math.Round(seconds*1e6)) * time.Microsecond, Metric(fields[1]), fields[2], fields[3], fields[4], value})
	}
	return lines.Err()
}

// scanLines also takes a carriage return alone, as Excel for the Mac writes.
func scanLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	advance, line, err = bufio.ScanLines(data, atEOF)
	if advance == 0 {
		line = data[:max(0, len(data)-1)] // a line feed may follow the last byte
	}
	if end := bytes.IndexByte(line, '\r'); end >= 0 {
		return end + 1, line[:end], nil
	} else if advance == 0 {
		return 0, nil, err
	}
	return advance, line, err
}

// split leaves only lines with quotes to package csv, which takes several times as long.
func split(fields []string, line string, comma byte) []string {
	if strings.Contains(line, `"`) {
		reader := csv.NewReader(strings.NewReader(line))
		reader.Comma, reader.TrimLeadingSpace = rune(comma), comma != '\t'
		if quoted, err := reader.Read(); err == nil {
			return quoted
		}
	}
	start := 0
	for i := range len(line) {
		if line[i] == comma {
			fields, start = append(fields, strings.TrimSpace(line[start:i])), i+1
		}
	}
	return append(fields, strings.TrimSpace(line[start:]))
}

func readNumber(text string) (float64, error) {
	if value, err := strconv.ParseFloat(text, 64); err == nil {
		return value, nil
	}
	return strconv.ParseFloat(strings.Replace(strings.TrimSpace(text), ",", ".", 1), 64)
}

// WholeLines cuts off a line that is still being written.
func WholeLines(data []byte) []byte { return data[:bytes.LastIndexByte(data, '\n')+1] }
