package chunked

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"os"
	"path"
	"strings"

	"github.com/airloop/airloop/internal/host/partfile"
)

// maxUnsavedBytes may wait for the disk before a download takes no more chunks. They then
// stay in their inlet, so back-pressure slows the sender to the speed of the disk.
const maxUnsavedBytes = 4 << 20

// A download saves a real file aside from the agent's loop. Chunks are written one batch at
// a time, which keeps them in order.
type download struct {
	engine *engine
	part   *partFile

	queued       []unsaved // for the next batch
	unsavedBytes int       // of those, and of the batch being written
	writing      bool
	awaited      bool // a chunk has been told that there is no room
	closed       bool
}

// unsaved is a chunk on its way to the disk, and whom to tell when it is there.
type unsaved struct {
	data []byte
	done func(error)
}

// createFile waits for the disk, since a file that cannot be made must be refused before the run.
func createFile(f *flow) (*download, error) {
	root, err := f.engine.folder()
	if err != nil {
		return nil, err
	}
	name := strings.ReplaceAll(f.SaveAs, NameMark, f.Plan.Nodes[f.Self])
	if strings.HasSuffix(name, "/") {
		name += path.Base(f.File)
	}
	part, err := createPart(root, name, f.Replace)
	if err != nil {
		root.Close()
		return nil, fmt.Errorf("save %s in %s: %w", name, f.engine.Folder, cause(err))
	}
	return &download{engine: f.engine, part: part}, nil
}

func (d *download) hasRoom() bool {
	if d.unsavedBytes < maxUnsavedBytes {
		return true
	}
	d.awaited = true
	return false
}

func (d *download) write(data []byte, _ uint64, done func(error)) {
	d.queued = append(d.queued, unsaved{data: data, done: done})
	d.unsavedBytes += len(data)
	d.writeQueued()
}

func (d *download) writeQueued() {
	if d.writing || d.closed || len(d.queued) == 0 {
		return
	}
	batch := d.queued
	d.queued = nil
	d.writing = true
	d.engine.Aside(func() func() {
		errs := make([]error, len(batch))
		for i, chunk := range batch {
			errs[i] = d.part.write(chunk.data)
		}
		return func() { d.written(batch, errs) }
	})
}

// written takes the result of each write of a batch.
func (d *download) written(batch []unsaved, errs []error) {
	if d.closed {
		return
	}
	d.writing = false
	for i, chunk := range batch {
		d.unsavedBytes -= len(chunk.data)
		chunk.done(errs[i])
	}
	d.writeQueued()
	if d.awaited {
		d.awaited = false
		d.engine.pump()
	}
}

func (d *download) finish(digest []byte, done func(content, error)) {
	d.engine.Aside(func() func() {
		handle, err := d.part.save(digest)
		return func() {
			switch {
			case d.closed && err == nil:
				handle.Close()
			case d.closed:
			case err != nil:
				done(nil, err)
			default:
				done(&file{engine: d.engine, handle: handle, bytes: d.part.bytes, sum: digest}, nil)
			}
		}
	})
}

// close removes the part at once, since the process may be about to exit. Giving back the
// space of a large one is slow, and happens aside when its handle is closed.
func (d *download) close() {
	if d.closed {
		return
	}
	d.closed = true
	d.queued = nil
	d.part.remove()
	d.engine.Aside(func() func() {
		d.part.discard()
		return func() {}
	})
}

// A partFile has a hidden name until it is whole and checked. Its methods wait for the disk.
// Only remove and discard may be called while another is running.
type partFile struct {
	root    *os.Root
	handle  *os.File
	name    string
	hidden  string
	replace bool

	sum   hash.Hash
	bytes int64
	err   error // of the first write that failed
}

func createPart(root *os.Root, name string, replace bool) (*partFile, error) {
	p := &partFile{
		root:    root,
		name:    name,
		hidden:  partfile.NameBeside(name),
		replace: replace,
		sum:     sha256.New(),
	}
	if err := p.checkVacant(); err != nil {
		return nil, err
	}
	if err := root.MkdirAll(path.Dir(name), 0o777); err != nil {
		return nil, err
	}
	handle, err := root.OpenFile(p.hidden, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, err
	}
	partfile.Hold(handle)
	p.handle = handle
	return p, nil
}

func (p *partFile) checkVacant() error {
	info, err := p.root.Lstat(p.name)
	if err == nil && (!p.replace || info.IsDir()) {
		return errors.New("something is already there: give another save_as, or replace: true")
	}
	return nil
}

// write discards the part if it fails, and then fails in the same way for every later chunk.
func (p *partFile) write(data []byte) error {
	if p.err != nil {
		return p.err
	}
	p.sum.Write(data)
	p.bytes += int64(len(data))
	if _, err := p.handle.Write(data); err != nil {
		p.err = fmt.Errorf("save %s: %w", p.name, cause(err))
		p.discard()
	}
	return p.err
}

// save gives the part its name if it has the source's digest, and opens it for reading.
func (p *partFile) save(digest []byte) (*os.File, error) {
	defer p.discard()
	if !bytes.Equal(p.sum.Sum(nil), digest) {
		return nil, fmt.Errorf("%s was not saved: %w, by its SHA-256", p.name, errCorrupt)
	}
	whole, err := p.rename()
	if err != nil {
		return nil, fmt.Errorf("save %s: %w", p.name, cause(err))
	}
	return whole, nil
}

func (p *partFile) rename() (*os.File, error) {
	if err := p.handle.Sync(); err != nil {
		return nil, err
	}
	if err := p.checkVacant(); err != nil {
		return nil, err
	}
	// Some systems cannot rename a file that is open.
	if err := p.handle.Close(); err != nil {
		return nil, err
	}
	if err := p.root.Rename(p.hidden, p.name); err != nil {
		return nil, err
	}
	// The new name outlasts a power cut once its folder is synced. Not every system can do that.
	if folder, err := p.root.Open(path.Dir(p.name)); err == nil {
		folder.Sync()
		folder.Close()
	}
	return p.root.Open(p.name)
}

// remove takes away the hidden name. If it meets a rename, the file is either whole or gone.
func (p *partFile) remove() { p.root.Remove(p.hidden) }

// discard removes what is unfinished, and closes the handles. It may be called again.
func (p *partFile) discard() {
	p.handle.Close()
	p.remove()
	p.root.Close()
}
