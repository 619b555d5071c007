package runner

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/report"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/warning"
)

// A recorder writes what a testbed measures to the run's folder, and shows it to the observer.
type recorder struct {
	folder   *results.Folder
	summary  *results.Summary
	observer Observer
	// collected has the rows for the report. It is nil for a remote testbed, which may put rows in the folder itself.
	collected *report.Collector
	// queue is nil if writing holds up no real clock, and is then done at once.
	queue *writeQueue
	// awaitsStart is true until the summary has been given the time of the first rows.
	awaitsStart bool
	// reached is the time of the latest row. It may be read once the recorder is closed.
	reached time.Duration
}

func newRecorder(folder *results.Folder, summary *results.Summary, request Request) *recorder {
	testbed := request.Testbed
	r := &recorder{
		folder:      folder,
		summary:     summary,
		observer:    request.Observer,
		awaitsStart: !testbed.Remote(),
	}
	if !testbed.Remote() {
		r.collected = report.NewCollector(request.Experiment)
	}
	if testbed.Kind() != results.Virtual && !testbed.Remote() {
		r.queue = newWriteQueue(queuedWrites)
	}
	return r
}

// record is the job's Record.
func (r *recorder) record(rows []results.Row) error {
	if r.queue != nil {
		rows = slices.Clone(rows)
	}
	if r.awaitsStart {
		r.awaitsStart = false
		return r.recordFirst(rows)
	}
	return r.submit(func() error { return r.writeRows(rows) })
}

// recordFirst saves the run's start before its first rows, because their points in InfluxDB count from it.
func (r *recorder) recordFirst(rows []results.Row) error {
	started := timestamp(time.Now())
	r.summary.Started = started
	writeSummary := r.folder.SnapshotSummary(r.summary)
	return r.submit(func() error {
		if err := writeSummary(); err != nil {
			return err
		}
		err := r.writeRows(rows)
		if r.observer.Began != nil {
			r.observer.Began(started)
		}
		return err
	})
}

func (r *recorder) writeRows(rows []results.Row) error {
	err := r.folder.Record(rows)
	if len(rows) > 0 {
		r.reached = max(r.reached, rows[len(rows)-1].Time)
	}
	if r.collected != nil {
		r.collected.Add(rows)
	}
	if r.observer.Rows != nil {
		r.observer.Rows(rows)
	}
	return err
}

// announce is the job's Announce.
func (r *recorder) announce(warnings []warning.Warning) error {
	if r.observer.Warned == nil {
		return nil
	}
	return r.submit(func() error {
		r.observer.Warned(warnings)
		return nil
	})
}

// save is the job's Save.
func (r *recorder) save(name string, data []byte) error {
	data = slices.Clone(data)
	return r.submit(func() error { return r.folder.Save(name, data) })
}

func (r *recorder) submit(write func() error) error {
	if r.queue == nil {
		return write()
	}
	return r.queue.add(write)
}

// close returns once all is written, with any error that the testbed has not been given.
func (r *recorder) close() error {
	if r.queue == nil {
		return nil
	}
	return r.queue.close()
}
