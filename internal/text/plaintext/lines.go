package plaintext

import (
	"bufio"
	"bytes"
	"io"
	"strings"
	"unicode/utf8"
)

// MaxLine is the most bytes in a line of a file that is read by lines.
const MaxLine = 1 << 20

// NewScanner reads a file line by line, and decodes each as [Decode] would.
// It ends with [bufio.ErrTooLong] at a line that is longer than MaxLine.
func NewScanner(from io.Reader) *bufio.Scanner {
	const firstBuffer = 64 << 10
	lines := bufio.NewScanner(NewReader(from))
	lines.Buffer(make([]byte, firstBuffer), MaxLine)
	lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		advance, line, err := ScanLines(data, atEOF)
		if !isPlainASCII(line) {
			line = []byte(editorHabits.Replace(strings.ToValidUTF8(string(line), "\ufffd")))
		}
		return advance, line, err
	})
	return lines
}

func isPlainASCII(line []byte) bool {
	for _, b := range line {
		if b >= utf8.RuneSelf || b == dosEnd {
			return false
		}
	}
	return true
}

// ScanLines is [bufio.ScanLines], but also ends a line at a carriage return alone, as Excel for the Mac writes.
func ScanLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	for i, b := range data {
		if b == '\n' {
			return i + 1, data[:i], nil
		}
		if b != '\r' {
			continue
		}
		if bytes.HasPrefix(data[i:], []byte("\r\n")) {
			return i + 2, data[:i], nil
		}
		if i+1 == len(data) && !atEOF {
			return 0, nil, nil // A line feed may follow.
		}
		return i + 1, data[:i], nil
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}
