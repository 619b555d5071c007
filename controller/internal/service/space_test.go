package service

import (
	"errors"
	"testing"

	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/results"
)

func TestAppsOutputStopsAtItsLimitAndMeasurementsGoOn(t *testing.T) {
	const reserve = 1000
	for name, test := range map[string]struct {
		quota, free int64
		wantKept    int
	}{
		"a tenth of the quota": {quota: 10_000, free: 1_000_000, wantKept: 1000},
		"twice the reserve":    {quota: 1_000_000, free: 2500, wantKept: 500},
	} {
		a := allowance{disk: &diskWatch{reserve: reserve}, quota: test.quota}
		a.disk.free.Store(test.free)
		kept := 0
		limited := a.limit(job.Job{
			Record: func([]results.Row) error { return nil },
			Save: func(_ string, data []byte) error {
				kept += len(data)
				return nil
			},
		})
		var err error
		for range 50 {
			err = limited.Save("apps/talk/a.txt", make([]byte, 100))
		}
		if _, noRoom := errors.AsType[*job.NoRoomError](err); !noRoom || kept != test.wantKept {
			t.Errorf("%s: %d bytes were kept, want %d; the last error is %v", name, kept, test.wantKept, err)
		}
		if err := limited.Record([]results.Row{{Metric: "power_dbm", Node: "a"}}); err != nil {
			t.Errorf("%s: a measurement is refused: %v", name, err)
		}
	}
}

func TestCapturesLeaveRoomForAppsOutput(t *testing.T) {
	for name, test := range map[string]struct{ quota, free int64 }{
		"the quota": {quota: 10_000, free: 1_000_000},
		"the disk":  {quota: 1_000_000, free: 3000},
	} {
		a := allowance{disk: &diskWatch{reserve: 1000}, quota: test.quota}
		a.disk.free.Store(test.free)
		limited := a.limit(job.Job{Save: func(string, []byte) error { return nil }})
		kept := 0
		for limited.Save(results.CaptureFile("a"), make([]byte, 100)) == nil {
			kept += 100
		}
		err := limited.Save(results.AppFile("ping", "a", "stdout"), make([]byte, 100))
		if kept != 900 || err != nil {
			t.Errorf("%s: the capture took %d bytes, want 900; the app's output then gives %v", name, kept, err)
		}
	}
}
