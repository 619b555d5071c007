package apps

import (
	"bytes"
	"fmt"
	"strings"
	"time"
)

const (
	// longestLine is in bytes, and holds a line of iperf 3's --json-stream with all the streams that it allows.
	longestLine = 128 << 10
	// longestComplaint is how many bytes of a program's own error a warning quotes.
	longestComplaint = 200
)

// A parser reads the lines of one program.
type parser interface {
	// parse takes a line without its ending.
	parse(at time.Duration, line string) []Figure
	// finish returns the figures that were held back for lines that will not come now.
	finish() []Figure
	totals() Totals
	// explain says why there was no figure. The complaint is the program's own error, or empty.
	explain(complaint string) string
}

// A Reader finds the figures in one launch of iperf 2, iperf 3 or ping, and none in any other program's output.
// Its memory is bounded, however long the output.
type Reader struct {
	parser parser // nil for any other program
	line   []byte // the start of a line whose end has yet to come
	stderr []byte // only its start
}

// NewReader takes a command, in which the program may follow another, such as stdbuf.
func NewReader(command []string) *Reader {
	words := measuringCommand(command)
	if words == nil {
		return &Reader{}
	}
	if isPing(words[0]) {
		return &Reader{parser: &pingParser{}}
	}
	return &Reader{parser: newIperfParser(readIperfOptions(words))}
}

// Take takes the next piece of standard output and the time at which it was printed.
// It returns the figures that the piece completes.
func (r *Reader) Take(at time.Duration, output []byte) (figures []Figure) {
	if r.parser == nil {
		return nil
	}
	for piece := range bytes.Lines(output) {
		r.line = appendUpTo(longestLine, r.line, piece)
		if bytes.HasSuffix(piece, []byte("\n")) {
			line := string(bytes.TrimRight(r.line, "\r\n"))
			figures = append(figures, r.parser.parse(at, line)...)
			r.line = r.line[:0]
		}
	}
	return figures
}

// TakeStderr takes the next piece of standard error, which may say why there is no figure.
func (r *Reader) TakeStderr(output []byte) {
	r.stderr = appendUpTo(longestComplaint, r.stderr, output)
}

func appendUpTo(limit int, kept, more []byte) []byte {
	return append(kept, more[:min(len(more), limit-len(kept))]...)
}

// Finish returns the last figures, once the program has ended.
// A line that was cut short is not read, since its last number may lack digits.
func (r *Reader) Finish() []Figure {
	if r.parser == nil {
		return nil
	}
	return r.parser.finish()
}

// Totals covers the output so far.
func (r *Reader) Totals() Totals {
	if r.parser == nil {
		return Totals{}
	}
	return r.parser.totals()
}

// WhyNoFigure is empty if there was a figure, or if the program is neither iperf nor ping.
func (r *Reader) WhyNoFigure() string {
	if r.parser == nil || r.Totals() != (Totals{}) {
		return ""
	}
	complaint, _, _ := strings.Cut(strings.TrimSpace(string(r.stderr)), "\n")
	return r.parser.explain(strings.TrimSpace(complaint))
}

// quoteComplaint escapes what a terminal would act on.
func quoteComplaint(complaint string) string {
	return fmt.Sprintf("it said %.*q", longestComplaint, complaint)
}
