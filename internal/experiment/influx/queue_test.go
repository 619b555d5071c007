package influx

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
)

func TestTheNextProcessReadsWhatTheLastOneLeftUnread(t *testing.T) {
	const (
		rows        = 100
		alreadyRead = 40
	)
	for name, end := range map[string]func(*queue){
		// A process that is killed only loses its lock.
		"killed": (*queue).close,
		"closed": (*queue).closeWithoutTally,
	} {
		t.Run(name, func(t *testing.T) {
			database, config, folder := setUp(t, rows)
			last, err := openQueue(config.Dir)
			check(t, err)
			last.state.Sources = []*source{{Folder: folder, Offset: offsetAfter(t, folder, alreadyRead), live: true}}
			check(t, last.save())
			end(last)

			next := start(t, config)
			drained := next.Drain(t.Context(), Patience{Silence: time.Minute}, func(Progress) {})
			next.Close()
			if !drained || len(database.points) != rows-alreadyRead {
				t.Errorf("the database has %d points, want %d; status %+v", len(database.points), rows-alreadyRead, next.Status())
			}
		})
	}
}

// offsetAfter returns the length in bytes of a folder's metrics.csv, up to the end of so many rows.
func offsetAfter(t *testing.T, folder string, rows int) int64 {
	text, err := os.ReadFile(filepath.Join(folder, results.MetricsFile))
	check(t, err)
	lines := bytes.SplitAfter(text, []byte("\n"))
	const header = 1
	return int64(len(bytes.Join(lines[:header+rows], nil)))
}
