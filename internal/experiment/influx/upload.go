package influx

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/airloop/airloop/internal/experiment/results"
)

// uploadRetries is how often an upload repeats a batch after a server error or a lost connection.
const uploadRetries = 4

// A Folder is a results folder that can be uploaded whole.
type Folder struct {
	path     string
	run      *results.Summary
	rows     int64
	bookmark string // the name of its bookmark
}

// CheckFolder reads a results folder through, so that a fault in it shows before anything is sent.
func CheckFolder(path string) (*Folder, error) {
	run, err := results.ReadSummary(path)
	if err != nil {
		return nil, err
	}
	if run.Run == "" || run.Started.IsZero() {
		return nil, fmt.Errorf("%s: its summary lacks run or started, from which points get their tags and times", path)
	}
	folder := &Folder{path: path, run: run}
	if err := results.ReadMetrics(path, func(results.Row) { folder.rows++ }); err != nil {
		return nil, err
	}
	folder.bookmark, err = bookmarkName(path, run)
	return folder, err
}

// Progress is how far a transfer has come.
type Progress struct {
	Done  int64 // the points that have been sent or dropped
	Total int64 // for a queue, this leaves out rows that still wait in metrics.csv
	// Wait is the length of a pause that begins now, and Cause is its reason. Both are zero otherwise.
	Wait  time.Duration
	Cause error
}

// An Uploader sends whole results folders, past any queue. Points that are there already stay single.
// It keeps a bookmark for each folder until Finish, so that the next one can go on after an interruption.
type Uploader struct {
	writer    *writer
	bookmarks bookmarks
	uploaded  []*Folder
	reached   bool // the server has taken a batch
}

// NewUploader returns an uploader that keeps its bookmarks in dir, which is for this target only. With "" it keeps none.
func NewUploader(target Target, dir string) *Uploader {
	return &Uploader{writer: newWriter(target), bookmarks: bookmarks(dir)}
}

// Earlier returns how many of a folder's points an unfinished upload has dealt with.
func (u *Uploader) Earlier(folder *Folder) int64 {
	return u.bookmarks.read(folder.bookmark).total()
}

// Rewind makes the next upload of a folder begin at its first row.
func (u *Uploader) Rewind(folder *Folder) { u.bookmarks.remove(folder.bookmark) }

// Upload sends a folder from its bookmark on, and reports after each batch and before each pause.
// The tally includes what came before the bookmark.
func (u *Uploader) Upload(ctx context.Context, folder *Folder, report func(Progress)) (Tally, error) {
	tally := u.bookmarks.read(folder.bookmark)
	u.writer.waiting = func(length time.Duration, cause error) {
		report(Progress{Done: tally.total(), Total: folder.rows, Wait: length, Cause: cause})
	}
	var (
		skip   = tally.total()
		points []string
		unfit  int64
		failed error
	)
	flush := func() {
		var more Tally
		more, failed = u.write(ctx, points)
		if failed != nil {
			return
		}
		tally.add(Tally{Dropped: unfit, Cause: causeUnfit})
		tally.add(more)
		points = points[:0]
		unfit = 0
		u.bookmarks.write(folder.bookmark, tally)
		report(Progress{Done: tally.total(), Total: folder.rows})
	}
	unread := results.ReadMetrics(folder.path, func(row results.Row) {
		if skip > 0 || failed != nil {
			skip--
			return
		}
		text := line(folder.run, row)
		if text == "" {
			unfit++
			return
		}
		points = append(points, text)
		if len(points) == batchSize {
			flush()
		}
	})
	if failed == nil {
		flush()
	}
	u.uploaded = append(u.uploaded, folder)
	return tally, cmp.Or(ctx.Err(), failed, unread)
}

// write sends a batch, and outlasts a short outage. An address at which nothing has ever answered fails at once.
func (u *Uploader) write(ctx context.Context, points []string) (Tally, error) {
	pause := shortestWait
	for retries := 0; ; retries++ {
		tally, err := u.writer.write(ctx, points)
		failure, failed := errors.AsType[*WriteError](err)
		if !failed {
			u.reached = u.reached || tally.Sent > 0
			return tally, err
		}
		mayPass := failure.status >= http.StatusInternalServerError || (failure.status == 0 && u.reached)
		if !mayPass || retries == uploadRetries || ctx.Err() != nil {
			return tally, err
		}
		u.writer.waiting(pause, err)
		if !sleep(ctx, nil, pause) {
			return tally, ctx.Err()
		}
		pause *= 2
	}
}

// Finish removes the bookmarks, so that uploading the same folders again sends all of them.
func (u *Uploader) Finish() {
	for _, folder := range u.uploaded {
		u.Rewind(folder)
	}
}

// Close ends the uploader's connections.
func (u *Uploader) Close() { u.writer.close() }
