package calibration

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/airloop/airloop/internal/text/plaintext"
	"github.com/airloop/airloop/radio"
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
	if f.Version != Version {
		return nil, fmt.Errorf("%s: this airloop reads version %d, not %d", source, Version, f.Version)
	}
	if len(f.Nodes) == 0 {
		return nil, fmt.Errorf("%s is not a %s from airloop calibrate: it has no nodes", source, FileName)
	}
	for _, name := range slices.Sorted(maps.Keys(f.Nodes)) {
		r := f.Nodes[name]
		if r == nil || r.Measured.IsZero() {
			return nil, fmt.Errorf("%s is not a %s from airloop calibrate: it does not say when %s was measured", source, FileName, name)
		}
		if r.FixedRate > 0 && r.FixedRate < radio.Mbps {
			return nil, fmt.Errorf("%s: %s: fixed_rate_bps is in bits a second, and no radio sends %d", source, name, r.FixedRate)
		}
		slices.SortStableFunc(r.PowerCurve, func(a, b PowerPoint) int { return cmp.Compare(a.Asked, b.Asked) })
	}
	return f, nil
}
