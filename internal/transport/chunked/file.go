package chunked

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/loop"
)

const (
	// blockBytes is how much of a file is read at once, unless a chunk is larger.
	blockBytes = 1 << 20
	// keptBlocks lets receivers at different places in a file be served without reading each chunk again.
	keptBlocks = 4
	// hashPause follows each block that is hashed. It leaves the disk and the processor to the transfer.
	hashPause = 2 * time.Millisecond
)

// errNotReady says that a chunk is still on the disk. The engine is pumped once it has been read.
var errNotReady = errors.New("the chunk is being read")

// folder opens the folder that the operator allowed. No path or link leads out of an [os.Root].
func (e *engine) folder() (*os.Root, error) {
	if e.Folder == "" {
		return nil, errors.New("the node's operator has allowed no files: see --allow-files")
	}
	return os.OpenRoot(e.Folder)
}

// A file is content on the disk. It is read aside from the agent's loop, which a slow disk would hold up.
type file struct {
	engine *engine
	handle *os.File
	bytes  int64
	closed bool

	sum       []byte // nil until all is hashed
	hashErr   error
	hashTimer *loop.Timer

	blocks  []block // the oldest first
	reading bool
	awaited bool // a server has been told errNotReady
	readErr error
}

// A block is a part of a file that has been read.
type block struct {
	offset int64
	data   []byte
}

// openFile waits for the disk, since a file that cannot be opened must be refused before the run.
func openFile(e *engine, name string) (*file, error) {
	root, err := e.folder()
	if err != nil {
		return nil, err
	}
	defer root.Close()
	handle, size, err := openPlain(root, name)
	if err != nil {
		return nil, fmt.Errorf("read %s in %s: %w", name, e.Folder, cause(err))
	}
	f := &file{engine: e, handle: handle, bytes: size}
	sum := sha256.New()
	unhashed := io.NewSectionReader(handle, 0, size)
	f.hashTimer = e.timer(func() { f.hashBlock(sum, unhashed) })
	f.hashTimer.After(0)
	return f, nil
}

// openPlain looks before it opens, since opening a pipe would wait.
func openPlain(root *os.Root, name string) (handle *os.File, size int64, err error) {
	info, err := root.Stat(name)
	if err != nil {
		return nil, 0, err
	}
	if !info.Mode().IsRegular() {
		return nil, 0, errors.New("it is not a plain file")
	}
	handle, err = root.Open(name)
	return handle, info.Size(), err
}

func (f *file) hashBlock(sum hash.Hash, unhashed io.Reader) {
	f.engine.Aside(func() func() {
		_, err := io.CopyN(sum, unhashed, blockBytes)
		return func() {
			switch {
			case f.closed:
			case err == nil:
				f.hashTimer.After(hashPause)
			case err == io.EOF:
				f.sum = sum.Sum(nil)
				f.engine.pump()
			default:
				f.hashErr = err
			}
		}
	})
}

func (f *file) size() int64 { return f.bytes }

func (f *file) digest() ([]byte, error) { return f.sum, f.hashErr }

func (f *file) read(data []byte, _ uint64, offset int64) error {
	if f.copyFromBlocks(data, offset) {
		return nil
	}
	if !f.reading && f.readErr == nil {
		f.readBlock(offset, len(data))
	}
	// On a virtual clock the block is already here.
	if f.copyFromBlocks(data, offset) {
		return nil
	}
	if f.readErr != nil {
		return f.readErr
	}
	f.awaited = true
	return errNotReady
}

// copyFromBlocks reports whether the data at an offset has been read.
func (f *file) copyFromBlocks(data []byte, offset int64) bool {
	for _, b := range f.blocks {
		start := offset - b.offset
		if start >= 0 && start+int64(len(data)) <= int64(len(b.data)) {
			copy(data, b.data[start:])
			return true
		}
	}
	return len(data) == 0
}

// readBlock reads a chunk of some length, and those after it that fit in a block.
func (f *file) readBlock(offset int64, length int) {
	size := min(int64(length*max(1, blockBytes/length)), f.bytes-offset)
	f.reading = true
	f.engine.Aside(func() func() {
		data := make([]byte, size)
		_, err := f.handle.ReadAt(data, offset)
		if err == io.EOF {
			err = fmt.Errorf("%s has become shorter while it was sent", f.handle.Name())
		}
		return func() { f.takeBlock(block{offset: offset, data: data}, err) }
	})
}

func (f *file) takeBlock(b block, err error) {
	if f.closed {
		return
	}
	f.reading = false
	f.readErr = err
	if err == nil {
		if len(f.blocks) == keptBlocks {
			f.blocks = slices.Delete(f.blocks, 0, 1)
		}
		f.blocks = append(f.blocks, b)
	}
	if f.awaited {
		f.awaited = false
		f.engine.pump()
	}
}

// close does not wait for a read that is under way.
func (f *file) close() {
	f.closed = true
	f.blocks = nil
	f.handle.Close()
}

// cause leaves out the name of a system call.
func cause(err error) error {
	if failed, is := errors.AsType[*fs.PathError](err); is {
		return failed.Err
	}
	return err
}
