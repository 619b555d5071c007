// Package audit is the record of who changed what: a file of JSON lines that only grows.
package audit

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
)

// Version is the format of a line.
const Version = 1

// LogIn is the action of a browser that logs in.
const LogIn = "log in"

// Last reads the file from its end in pieces of pieceBytes, and no more than mostBytes of it.
const (
	pieceBytes = 1 << 20
	mostBytes  = 256 << 20
)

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
	if endsInMidLine(file) {
		line = append([]byte{'\n'}, line...)
	}
	_, err = file.Write(append(line, '\n'))
	return errors.Join(err, file.Close())
}

func endsInMidLine(file *os.File) bool {
	info, err := file.Stat()
	if err != nil {
		return false
	}
	var last [1]byte
	_, err = file.ReadAt(last[:], info.Size()-1)
	return err == nil && last[0] != '\n'
}

// backwards calls take with each entry from the last to the first, for as long as that returns true.
func backwards(file *os.File, take func(api.AuditEntry) bool) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	var rest []byte // the end of a line whose start has not been read yet
	for end := info.Size(); end > 0 && info.Size()-end < mostBytes; end -= pieceBytes {
		start := max(0, end-pieceBytes)
		piece := make([]byte, end-start)
		if _, err := file.ReadAt(piece, start); err != nil {
			return err
		}
		lines := bytes.Split(append(piece, rest...), []byte{'\n'})
		if start > 0 {
			rest = lines[0]
			lines = lines[1:]
		}
		for _, line := range slices.Backward(lines) {
			var entry api.AuditEntry
			if json.Unmarshal(line, &entry) == nil && !take(entry) {
				return nil
			}
		}
	}
	return nil
}

// Last returns up to that many of the latest entries, the oldest first. No one person's failed requests
// and logins take more than a fifth of them, or ten, so that they cannot push the changes out.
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
	const leastIdle, idleDivisor = 10, 5
	mostIdle := max(leastIdle, count/idleDivisor)
	idle := map[string]int{}
	oldestIdle := map[string]int{} // indexes into entries
	err = backwards(file, func(entry api.AuditEntry) bool {
		if len(entries) == count {
			return false
		}
		if entry.Error != "" || entry.Action == LogIn {
			if idle[entry.Who] == mostIdle {
				entries[oldestIdle[entry.Who]].Omitted += 1 + entry.Omitted
				return true
			}
			idle[entry.Who]++
			oldestIdle[entry.Who] = len(entries)
		}
		entries = append(entries, entry)
		return true
	})
	slices.Reverse(entries)
	return entries, err
}
