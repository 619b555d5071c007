package chunked

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/loop"
)

// folder opens the one that the operator allowed. No path or link leads out of an [os.Root].
func (e *engine) folder() (*os.Root, error) {
	if e.Folder == "" {
		return nil, errors.New("the node's operator has allowed no files: see --allow-files")
	}
	return os.OpenRoot(e.Folder)
}

// A file is a real one, read a chunk at a time.
type file struct {
	*os.File
	bytes int64
	sum   []byte
	err   error
}

func openFile(e *engine, name string) (*file, error) {
	root, err := e.folder()
	if err != nil {
		return nil, err
	}
	defer root.Close()
	// First, since opening a pipe would wait.
	info, err := root.Stat(name)
	if err == nil && !info.Mode().IsRegular() {
		err = errors.New("it is not a plain file")
	}
	f := new(file)
	if err == nil {
		f.bytes = info.Size()
		f.File, err = root.Open(name)
	}
	if err != nil {
		return nil, fmt.Errorf("read %s in %s: %w", name, e.Folder, cause(err))
	}
	// A piece at a time, so that the agent goes on answering.
	const piece = 1 << 20
	sum, rest := sha256.New(), io.NewSectionReader(f, 0, f.bytes)
	var timer *loop.Timer
	timer = e.timer(func() {
		if _, err := io.CopyN(sum, rest, piece); err == nil {
			timer.After(2 * time.Millisecond)
		} else if err == io.EOF {
			f.sum = sum.Sum(nil)
			e.pump()
		} else {
			f.err = err
		}
	})
	timer.After(0)
	return f, nil
}

func (f *file) size() int64             { return f.bytes }
func (f *file) digest() ([]byte, error) { return f.sum, f.err }
func (f *file) close()                  { f.Close() }

func (f *file) read(data []byte, _ uint64, offset int64) error {
	_, err := f.ReadAt(data, offset)
	if err == io.EOF {
		return fmt.Errorf("%s has become shorter while it was sent", f.Name())
	}
	return err
}

// A download has a hidden name until it is whole and checked.
type download struct {
	root         *os.Root
	name, hidden string
	replace      bool
	part         *os.File // nil once it is finished or closed
	sum          hash.Hash
	bytes        int64
}

func createFile(f *flow) (*download, error) {
	root, err := f.engine.folder()
	if err != nil {
		return nil, err
	}
	d := &download{root: root, name: strings.ReplaceAll(f.SaveAs, NameMark, f.Plan.Nodes[f.Self]), sum: sha256.New()}
	if d.replace = f.Replace; strings.HasSuffix(d.name, "/") {
		d.name += path.Base(f.File)
	}
	d.hidden = path.Join(path.Dir(d.name), ".airloop-"+rand.Text()[:8]+".part")
	if err = d.vacant(); err == nil {
		err = root.MkdirAll(path.Dir(d.name), 0o777)
	}
	if err == nil {
		d.part, err = root.OpenFile(d.hidden, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	}
	if err != nil {
		root.Close()
		return nil, fmt.Errorf("save %s in %s: %w", d.name, f.engine.Folder, cause(err))
	}
	return d, nil
}

func (d *download) write(data []byte, _ uint64) error {
	if d.part == nil {
		return fmt.Errorf("%s could not be written", d.name)
	}
	d.sum.Write(data)
	d.bytes += int64(len(data))
	_, err := d.part.Write(data)
	if err != nil {
		d.close()
		err = fmt.Errorf("save %s: %w", d.name, cause(err))
	}
	return err
}

func (d *download) finish(digest []byte) (content, error) {
	defer d.close()
	if !bytes.Equal(d.sum.Sum(nil), digest) {
		return nil, fmt.Errorf("%s was not saved: %w, by its SHA-256", d.name, errCorrupt)
	}
	err := cmp.Or(d.part.Sync(), d.vacant())
	if err == nil {
		// Some systems cannot rename a file that is open.
		d.part.Close()
		err = d.root.Rename(d.hidden, d.name)
	}
	whole := &file{bytes: d.bytes, sum: digest}
	if err == nil {
		whole.File, err = d.root.Open(d.name)
	}
	if err != nil {
		return nil, fmt.Errorf("save %s: %w", d.name, cause(err))
	}
	return whole, nil
}

func (d *download) vacant() error {
	if info, absent := d.root.Lstat(d.name); absent == nil && (!d.replace || info.IsDir()) {
		return errors.New("something is already there: give another save_as, or replace: true")
	}
	return nil
}

// cause leaves out the name of a system call.
func cause(err error) error {
	if failed, is := errors.AsType[*fs.PathError](err); is {
		return failed.Err
	}
	return err
}

func (d *download) close() {
	if d.part != nil {
		d.part.Close()
		d.root.Remove(d.hidden)
		d.root.Close()
		d.part = nil
	}
}
