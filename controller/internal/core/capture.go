package core

import (
	"errors"
	"slices"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/capture"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/warning"
)

var captureIncomplete = warning.Kind{Name: "capture-incomplete", Weight: warning.Caution}

// A captureFile takes one member's frames.
type captureFile struct {
	member *member
	writer *capture.Writer
	// unsaved counts the frames that the writer holds.
	unsaved int64
	results.Capture
}

func (r *Run) capturesAny() bool {
	return slices.ContainsFunc(r.nodes, func(m *member) bool { return m.Captures && !m.absent })
}

// beginCaptures makes each file, so that a radio that hears nothing has an empty one.
func (r *Run) beginCaptures() {
	if !r.capturesAny() {
		return
	}
	// Without room for this, each capture says that it has none.
	if err := r.Save(results.DissectorFile, capture.Dissector); !isNoRoom(err) {
		r.failUnlessKept(err)
	}
	for _, m := range r.nodes {
		if m.Captures && !m.absent {
			m.capture = &captureFile{member: m, writer: capture.NewWriter(r.Experiment, r.ID, m.index)}
			m.capture.save()
		}
	}
}

func isNoRoom(err error) bool {
	_, is := errors.AsType[*job.NoRoomError](err)
	return is
}

func (c *captureFile) take(output protocol.Output) {
	switch output.Kind {
	case protocol.FrameSent, protocol.FrameHeard:
		c.writer.Add(output.Elapsed, output.Data, output.Kind == protocol.FrameSent)
		c.unsaved++
	case protocol.FramesLost:
		c.Lost += output.Lost
		c.member.run.warn(captureIncomplete.At(c.member.Name,
			"frames came faster than they could be collected, so its capture has gaps: see lost_frames"))
	}
}

func (c *captureFile) save() {
	r := c.member.run
	piece := c.writer.Piece()
	frames := c.unsaved
	c.unsaved = 0
	if len(piece) == 0 {
		return
	}
	err := r.Save(results.CaptureFile(c.member.Name), piece)
	if isNoRoom(err) {
		c.Lost += frames
		r.warn(captureIncomplete.AtEach(c.member.Name, "the rest of its capture was not kept, since %v: see lost_frames", err))
		return
	}
	c.Frames += frames
	r.failUnlessKept(err)
}
