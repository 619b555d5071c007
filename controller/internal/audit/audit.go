// Package audit is the record of who changed what: a file of JSON lines that only grows.
package audit

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"os"
	"sync"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
)

// Version is the format of a line.
const Version = 1

// recentBytes is how much of the file's end Last reads.
const recentBytes = 4 << 20

// A Log is an audit log. It may be used from any goroutine.
type Log struct {
	Path string
	mu   sync.Mutex
}

// Add appends an entry. The file is opened each time, so that it can be rotated.
func (l *Log) Add(e api.AuditEntry) error {
	e.Version = Version
	e.Time = time.Now().UTC().Truncate(time.Millisecond)
	line, err := json.Marshal(e)
	if err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	file, err := os.OpenFile(l.Path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	// A line that a crash cut short must not swallow this one.
	if last, _, _ := tail(file, 1); len(last) == 1 && last[0] != '\n' {
		line = append([]byte{'\n'}, line...)
	}
	_, err = file.Write(append(line, '\n'))
	return errors.Join(err, file.Close())
}

// tail reads the last bytes of a file, and reports whether they are all of it.
func tail(file *os.File, most int64) (text []byte, whole bool, err error) {
	info, err := file.Stat()
	if err != nil {
		return nil, false, err
	}
	text, err = io.ReadAll(io.NewSectionReader(file, max(0, info.Size()-most), most))
	return text, info.Size() <= most, err
}

// Last returns up to that many of the latest entries, the oldest first.
func (l *Log) Last(count int) ([]api.AuditEntry, error) {
	entries := []api.AuditEntry{}
	file, err := os.Open(l.Path)
	if errors.Is(err, os.ErrNotExist) {
		return entries, nil
	}
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, whole, err := tail(file, recentBytes)
	if err != nil {
		return nil, err
	}
	if !whole {
		_, text, _ = bytes.Cut(text, []byte{'\n'}) // The first line may lack its start.
	}
	for line := range bytes.Lines(text) {
		var entry api.AuditEntry
		if json.Unmarshal(line, &entry) == nil {
			entries = append(entries, entry)
		}
	}
	return entries[max(0, len(entries)-count):], nil
}
