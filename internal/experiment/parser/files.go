package parser

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/airloop/airloop/internal/experiment/survey"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/plaintext"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/internal/text/sheet"
)

var errNoFiles = errors.New("a controller reads no files for a run: " +
	"start it with airloop run, or paste what airloop check --resolved prints")

// files reads what an experiment names, each file once for all the runs of a sweep.
type files struct {
	dir     string
	allowed bool
	// saved says that the experiment is from a results folder.
	saved bool

	mu      sync.Mutex
	surveys map[string]*surveyFile
}

type surveyFile struct {
	*survey.Table
	text   *plaintext.Packed
	digest string
}

// path takes a relative one from the experiment's folder, or for an override from the working directory.
func (fs *files) path(f *document.Field) string {
	written := schema.Text.Get(f)
	path := filepath.FromSlash(strings.ReplaceAll(written, `\`, "/"))
	if filepath.IsAbs(path) || f.Overridden() {
		return path
	}
	return filepath.Join(fs.dir, path)
}

func (fs *files) open(path string, most int64) (*os.File, error) {
	if !fs.allowed {
		return nil, errNoFiles
	}
	if info, err := os.Stat(path); err == nil && (info.Size() > most || !info.Mode().IsRegular()) {
		return nil, fmt.Errorf("%s is not a file of at most %d MiB", path, most>>20)
	}
	return os.Open(path)
}

// read unpacks a file that is gzipped.
func (fs *files) read(path string, most int64) ([]byte, error) {
	file, err := fs.open(path, most)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var text bytes.Buffer
	err = plaintext.CopyFile(&text, path, file, most)
	return text.Bytes(), err
}

// readTable is read for a file that may be too large to hold as it is.
func (fs *files) readTable(path string, most int64) (*plaintext.Packed, error) {
	file, err := fs.open(path, most)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return plaintext.Pack(path, file, most)
}

func (fs *files) survey(f *document.Field) (*surveyFile, error) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	path := fs.path(f)
	if known := fs.surveys[path]; known != nil {
		return known, nil
	}
	text, err := fs.readTable(path, sheet.MaxSize)
	if err != nil {
		return nil, err
	}
	measured, err := survey.Read(path, text)
	if err != nil {
		return nil, err
	}
	fs.surveys[path] = &surveyFile{
		Table:  measured,
		text:   text,
		digest: fmt.Sprintf("sha256-%.8x", text.Digest),
	}
	return fs.surveys[path], nil
}
