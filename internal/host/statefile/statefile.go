// Package statefile reads and writes the small, private JSON files in which
// airloop keeps state. Each carries its version.
package statefile

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/airloop/airloop/internal/host/atomicfile"
	"github.com/airloop/airloop/internal/text/plaintext"
)

// Version is the format of the files.
const Version = 1

// maxSize is the most bytes that Read takes, in case it is pointed at the wrong file.
const maxSize = 16 << 20

// Versioned is embedded in the type of each file.
type Versioned struct {
	Version int `json:"version"`
}

func (v *Versioned) version() *int { return &v.Version }

// A File is a pointer to a type that embeds Versioned.
type File interface{ version() *int }

// Read fills a file's value. A missing file gives [os.ErrNotExist].
func Read(path string, into File) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxSize+1))
	if err != nil {
		return err
	}
	if len(text) > maxSize {
		return fmt.Errorf("%s is larger than %d MB, which no file of this kind is", path, maxSize>>20)
	}
	if err := json.Unmarshal([]byte(plaintext.Decode(text)), into); err != nil {
		return fmt.Errorf("%s is not the JSON that airloop wrote: %w", path, err)
	}
	if *into.version() != Version {
		return fmt.Errorf("%s: this airloop reads version %d, not %d", path, Version, *into.version())
	}
	return nil
}

// Write replaces a file in one step, and makes its folder if need be.
func Write(path string, value File) error {
	*value.version() = Version
	text, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return atomicfile.Write(path, append(text, '\n'), 0o600)
}
