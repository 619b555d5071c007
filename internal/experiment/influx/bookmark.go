package influx

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/statefile"
)

// A bookmark says how far an upload got. Its tally covers the first rows of metrics.csv, with no gap.
type bookmark struct {
	statefile.Versioned
	Tally
}

// bookmarkName depends on all that makes a folder's points, so a folder that has changed is sent from its start.
func bookmarkName(folder string, run *results.Summary) (string, error) {
	const nameBytes = 12
	metrics, err := os.Open(filepath.Join(folder, results.MetricsFile))
	if err != nil {
		return "", err
	}
	defer metrics.Close()
	hash := sha256.New()
	fmt.Fprintf(hash, "%q %q %d\n", run.Run, run.Name, run.Started.UnixNano())
	if _, err := io.Copy(hash, metrics); err != nil {
		return "", err
	}
	return fmt.Sprintf("upload-%x.json", hash.Sum(nil)[:nameBytes]), nil
}

// bookmarks is the folder that holds the bookmarks, or "" to keep none. Its faults are ignored,
// because a lost bookmark only means that points are sent twice.
type bookmarks string

func (b bookmarks) read(name string) Tally {
	var mark bookmark
	if b == "" || statefile.Read(filepath.Join(string(b), name), &mark) != nil {
		return Tally{}
	}
	return mark.Tally
}

func (b bookmarks) write(name string, tally Tally) {
	if b != "" {
		statefile.Write(filepath.Join(string(b), name), &bookmark{Tally: tally})
	}
}

func (b bookmarks) remove(name string) {
	if b != "" {
		os.Remove(filepath.Join(string(b), name))
	}
}
