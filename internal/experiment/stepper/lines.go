package stepper

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/policy/external"
)

const (
	version = 1
	// maxLineBytes has room for the longest answer, and the request around it.
	maxLineBytes = external.MaxAnswerBytes + 1<<10
)

// A greeting is the first line out.
type greeting struct {
	Version     int         `json:"version"`
	Description description `json:"description"`
}

// A request is a line in. It has one of its fields.
type request struct {
	Reset  *resetRequest   `json:"reset"`
	Answer json.RawMessage `json:"answer"`
}

type resetRequest struct {
	Seed *uint64 `json:"seed"`
}

// A reply is the line out for one request. It has one of its fields.
type reply struct {
	Observation json.RawMessage `json:"observation,omitempty"`
	End         *ending         `json:"end,omitempty"`
	Error       string          `json:"error,omitempty"`
}

// An ending is that of an episode that completed.
type ending struct {
	Observation json.RawMessage  `json:"observation,omitempty"`
	Summary     *results.Summary `json:"summary"`
	Folder      string           `json:"folder,omitempty"`
}

func failure(cause error) reply { return reply{Error: cause.Error()} }

// Refuse writes the line that takes the place of the description, when there can be no episode.
func Refuse(out io.Writer, cause error) error { return write(out, failure(cause)) }

func write[Line greeting | reply](out io.Writer, line Line) error {
	if err := json.NewEncoder(out).Encode(line); err != nil {
		return fmt.Errorf("write to the client: %w", err)
	}
	return nil
}

var errNotARequest = errors.New(`expected one line of JSON, such as {"reset": {"seed": 7}} or {"answer": {}}`)

func parseRequest(line []byte) (request, error) {
	var r request
	decoder := json.NewDecoder(bytes.NewReader(line))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&r)
	if wrong, is := errors.AsType[*json.UnmarshalTypeError](err); is && wrong.Field == "reset.seed" {
		return request{}, errors.New("a seed is a whole number, and not negative")
	}
	if err != nil || decoder.More() || (r.Reset == nil) == (r.Answer == nil) {
		return request{}, fmt.Errorf("%.100q: %w", line, errNotARequest)
	}
	return r, nil
}

// An inputLine has its text, or the reason why that could not be read.
type inputLine struct {
	text []byte
	err  error
}

// readLines reads on a goroutine of its own, so that a signal need not wait for the client.
// It skips blank lines, and closes the channel when the input ends or breaks.
func readLines(ctx context.Context, in io.Reader) <-chan inputLine {
	lines := make(chan inputLine)
	go func() {
		defer close(lines)
		reader := bufio.NewReaderSize(in, maxLineBytes)
		for more := true; more; {
			var line inputLine
			line, more = readLine(reader)
			if line.err == nil && len(line.text) == 0 {
				continue
			}
			select {
			case lines <- line:
			case <-ctx.Done():
				return
			}
		}
	}()
	return lines
}

// readLine consumes the whole of a line, even one that is too long.
func readLine(reader *bufio.Reader) (_ inputLine, more bool) {
	text, err := reader.ReadSlice('\n')
	if !errors.Is(err, bufio.ErrBufferFull) {
		return inputLine{text: bytes.Clone(bytes.TrimSpace(text))}, err == nil
	}
	for errors.Is(err, bufio.ErrBufferFull) {
		_, err = reader.ReadSlice('\n')
	}
	return inputLine{err: fmt.Errorf("a request has at most %d bytes", maxLineBytes)}, err == nil
}
