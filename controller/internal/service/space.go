package service

import (
	"cmp"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/disk"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/text/quantity"
)

// Apps' output is the first to give way, so that no one person's can fail everybody's runs. It may take a tenth of
// a run's quota, and is kept only while twice the reserve is free. Measurements go on down to the reserve itself.
const (
	// DefaultQuota is about ten hours of measurements from 400 nodes.
	DefaultQuota  = 20_000_000_000
	outputDivisor = 10
	// Captures stop sooner, and so leave this part of that room to the text that apps print.
	textDivisor = 10

	// By default the reserve is a twentieth of the disk, and at most usualReserve.
	usualReserve   = 1_000_000_000
	reserveDivisor = 20

	spacePeriod = 250 * time.Millisecond
)

// A diskWatch knows how much is free on the disk of the results, without making its callers wait for that disk.
type diskWatch struct {
	folder  string
	reserve int64
	// free is as last read, less what runs have been allowed to write since.
	free atomic.Int64
}

func (s *Service) watchDisk() error {
	w := &s.disk
	w.folder = string(s.Home)
	s.Quota = cmp.Or(s.Quota, DefaultQuota)
	w.reserve = s.Reserve
	if space, known := w.read(); known && w.reserve == 0 {
		w.reserve = min(usualReserve, space.Total/reserveDivisor)
	}
	ticker := time.NewTicker(spacePeriod)
	done := make(chan struct{})
	go func() {
		for {
			select {
			case <-ticker.C:
				w.read()
			case <-done:
				return
			}
		}
	}()
	s.onClose(func() {
		ticker.Stop()
		close(done)
	})
	return nil
}

// read takes a disk whose size cannot be told, as that of some network file systems, for one without limit.
func (w *diskWatch) read() (space disk.Space, known bool) {
	const unlimited = 1 << 62
	space, err := disk.SpaceAt(w.folder)
	if err != nil || space.Total == 0 {
		w.free.Store(unlimited)
		return space, false
	}
	w.free.Store(space.Free)
	return space, true
}

// take reports whether some bytes can be written and still leave so many free.
func (w *diskWatch) take(bytes, leaving int64) bool {
	if w.free.Load()-bytes < leaving {
		return false
	}
	w.free.Add(-bytes)
	return true
}

func (w *diskWatch) fullError() error {
	return fmt.Errorf("the controller's disk is down to its reserve of %s: old runs can be removed with airloop remove",
		quantity.Size(w.reserve))
}

// admitRun refuses one that could record nothing.
func (w *diskWatch) admitRun() error {
	if space, known := w.read(); known && space.Free < w.reserve {
		return refusal(http.StatusInsufficientStorage, w.fullError())
	}
	return nil
}

func (s *Service) describeDisk() *api.Disk {
	described := &api.Disk{Reserve: s.disk.reserve, RunQuota: s.Quota}
	if space, known := s.disk.read(); known {
		described.Free = &space.Free
	}
	return described
}

func (s *Service) sizeOfRun(id string) int64 { return disk.Used(s.Home.Path(home.Runs, id)) }

// An allowance holds one run to its quota, and to the disk's reserve. It is used on the state machine's goroutine.
type allowance struct {
	disk         *diskWatch
	quota        int64
	rows, output int64 // bytes so far
	// noOutput, once set, is why no more is kept. A file with a gap in it would mislead.
	noOutput error
	// noCaptures is the same for captures alone.
	noCaptures error
}

// limit returns a job that writes only what the run is allowed.
func (a *allowance) limit(j job.Job) job.Job {
	record, save := j.Record, j.Save
	j.Record = func(rows []results.Row) error {
		if err := a.admitRows(rows); err != nil {
			return err
		}
		return record(rows)
	}
	j.Save = func(name string, data []byte) error {
		admit := a.admitOutput
		if results.IsCapture(name) {
			admit = a.admitCapture
		}
		if err := admit(int64(len(data))); err != nil {
			return err
		}
		return save(name, data)
	}
	return j
}

func (a *allowance) admitRows(rows []results.Row) error {
	// This is about what a row's two numbers and its commas take.
	const numbersAndCommas = 20
	var bytes int64
	for _, row := range rows {
		bytes += int64(len(row.Metric) + len(row.Node) + len(row.Flow) + len(row.Peer) + numbersAndCommas)
	}
	if a.rows+a.output+bytes > a.quota {
		return fmt.Errorf("the run has reached its quota of %s: see airloop controller --run-quota", quantity.Size(a.quota))
	}
	if !a.disk.take(bytes, a.disk.reserve) {
		return a.disk.fullError()
	}
	a.rows += bytes
	return nil
}

func (a *allowance) admitOutput(bytes int64) error {
	switch most := a.quota / outputDivisor; {
	case a.noOutput != nil:
	case a.output+bytes > most:
		a.noOutput = &job.NoRoomError{Why: "a run may keep " + quantity.Size(most) + " of apps' output and captures"}
	case !a.disk.take(bytes, 2*a.disk.reserve):
		a.noOutput = &job.NoRoomError{Why: "the controller's disk is nearly full"}
	default:
		a.output += bytes
	}
	return a.noOutput
}

func (a *allowance) admitCapture(bytes int64) error {
	most := a.quota / outputDivisor
	most -= most / textDivisor
	switch {
	case a.noCaptures != nil:
	case a.output+bytes > most:
		a.noCaptures = &job.NoRoomError{Why: "captures stop once a run has " + quantity.Size(most) + " of them and of apps' output"}
	case !a.disk.take(bytes, 2*a.disk.reserve+a.disk.reserve/textDivisor):
		a.noCaptures = &job.NoRoomError{Why: "the controller's disk is nearly full"}
	default:
		a.output += bytes
	}
	return a.noCaptures
}
