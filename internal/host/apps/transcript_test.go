package apps

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// A transcript is what one program printed, and when.
// As text it is "$ COMMAND", and then each piece of the output after a line such as "@ 1.5s".
type transcript struct {
	command string
	pieces  []piece
}

type piece struct {
	at   time.Duration
	text string
}

func (tr transcript) String() string {
	text := "$ " + tr.command + "\n"
	for _, p := range tr.pieces {
		if strings.HasSuffix(text, "\n") {
			text += fmt.Sprintf("@ %s\n", p.at)
		}
		text += p.text
	}
	return text
}

func parseTranscripts(text string) (transcripts []transcript) {
	var at time.Duration
	for line := range strings.Lines(text) {
		if command, found := strings.CutPrefix(line, "$ "); found {
			transcripts = append(transcripts, transcript{command: strings.TrimSpace(command)})
		} else if stamp, found := strings.CutPrefix(line, "@ "); found {
			at, _ = time.ParseDuration(strings.TrimSpace(stamp))
		} else {
			last := &transcripts[len(transcripts)-1]
			last.pieces = append(last.pieces, piece{at: at, text: line})
		}
	}
	return transcripts
}

func (s scenario) file() string { return filepath.Join("testdata", s.name+".txt") }

// captured has a transcript for each side.
func (s scenario) captured(t testing.TB) []transcript {
	text, err := os.ReadFile(s.file())
	if err != nil {
		t.Fatal(err)
	}
	return parseTranscripts(string(text))
}

func (tr transcript) text() string {
	var text strings.Builder
	for _, p := range tr.pieces {
		text.WriteString(p.text)
	}
	return text.String()
}

func (tr transcript) read() (reader *Reader, figures []Figure) {
	reader = NewReader(strings.Fields(tr.command))
	for _, p := range tr.pieces {
		figures = append(figures, reader.Take(p.at, []byte(p.text))...)
	}
	return reader, append(figures, reader.Finish()...)
}
