package calibration

import (
	"encoding/json"
	"fmt"

	"github.com/airloop/airloop/internal/text/plaintext"
)

const (
	// Version is the format of a [File].
	Version = 1
	// FileName is what a results folder calls it.
	FileName = "calibration.json"
	// MaxSize is the most bytes that one may have.
	MaxSize = 64 << 20
)

// A File is the calibration of some nodes.
type File struct {
	Version int               `json:"version"`
	Nodes   map[string]*Radio `json:"nodes"`
}

// JSON returns the file's text.
func (f *File) JSON() []byte {
	text, err := json.MarshalIndent(f, "", "  ")
	if err != nil {
		panic(err) // Only a NaN can cause this.
	}
	return append(text, '\n')
}

// Read takes a file's text. source names it in errors.
func Read(source string, text []byte) (*File, error) {
	f := new(File)
	if err := json.Unmarshal([]byte(plaintext.Decode(text)), f); err != nil {
		return nil, fmt.Errorf("%s is not a %s from airloop calibrate: %w", source, FileName, err)
	}
	for _, r := range f.Nodes {
		if r == nil || r.Measured.IsZero() {
			return nil, fmt.Errorf("%s is not a %s from airloop calibrate", source, FileName)
		}
	}
	if f.Version != Version {
		return nil, fmt.Errorf("%s: this airloop reads version %d, not %d", source, Version, f.Version)
	}
	return f, nil
}
