package window

import (
	"errors"
	"strconv"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
)

// Limits of a frame's header, which has one byte for a generation's size.
const (
	MaxGeneration = 255
	MaxWindow     = 64
)

// usualGeneration makes the coefficients about 6% of a frame of 1000 bytes.
const usualGeneration = 64

// Options are those of any flow that is sent in generations.
type Options struct {
	// Generation is how many payloads are coded together, and Window how many generations may be open.
	Generation int `json:"generation,omitempty"`
	Window     int `json:"window,omitempty"`
}

var (
	generationKey = schema.Key[int]{
		Name: "generation",
		Doc:  "How many payloads are coded together.",
		Type: schema.Between(schema.Integer, 1, MaxGeneration),
	}
	windowKey = schema.Key[int]{
		Name: "window",
		Doc:  "How many generations may be open at once.",
		Type: schema.Between(schema.Integer, 1, MaxWindow),
	}
)

// Keys are those that [ReadOptions] reads.
var Keys = schema.Group{generationKey, windowKey}

// ReadOptions reads a flow's keys. A frame carries one coefficient for each payload of
// its generation, and has room for some number of them.
func ReadOptions(f *document.Field, flow *spec.Flow, room, usualWindow int) Options {
	var o Options
	o.Generation = generationKey.Or(strconv.Itoa(min(usualGeneration, room))).Get(f)
	if o.Generation > room {
		generationKey.Fail(f, "a frame has room for %d coefficients beside %d bytes of payload", room, flow.PacketSize)
	}
	o.Window = windowKey.Or(strconv.Itoa(usualWindow)).Get(f)
	return o
}

// Fit holds options that came over the network to the limits of a file's.
func (o Options) Fit(room int) error {
	if o.Generation < 1 || o.Generation > min(MaxGeneration, room) || o.Window < 1 || o.Window > MaxWindow {
		return errors.New("its generation or window is out of range")
	}
	return nil
}
