package nodeagent

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/airloop/airloop/radio"
)

// A radioSet is the node's [Hardware], once that can be opened: the kernel may have no wireless
// driver yet. Until then there are no radios, and the node can still have wires.
type radioSet struct {
	open       func(post func(func()) bool) (Hardware, error) // nil for a node without radios
	post       func(func()) bool
	worker     *worker
	log        *slog.Logger
	hardware   Hardware // nil until it is open
	lastErr    error    // kept so that it is logged only once
	refreshing bool
}

// A recoverer is hardware that can restore the radios which an earlier agent left changed.
type recoverer interface {
	Recover() (restored []string, err error)
}

// A blocker is hardware that may be set and read from a second goroutine.
type blocker interface {
	Blocks() bool
}

// do runs work that uses the hardware, and then runs the function that the work returns on the agent's loop.
// If the hardware blocks, the work goes to the worker and do returns at once.
func (s *radioSet) do(work func() (then func())) {
	if hardware, says := s.hardware.(blocker); says && hardware.Blocks() {
		s.worker.add(work)
		return
	}
	then := work()
	then()
}

// refresh opens the hardware if it is not open yet, and restores whatever is still to be restored.
func (s *radioSet) refresh() {
	if s.refreshing {
		return
	}
	if err := s.openOnce(); err != nil {
		s.note(err)
		return
	}
	s.refreshing = true
	s.do(func() func() {
		err := s.restoreLeftovers()
		return func() {
			s.refreshing = false
			s.note(err)
		}
	})
}

// note logs an error unless it would repeat the last line, since refresh tries again every few seconds.
func (s *radioSet) note(err error) {
	if err != nil && err.Error() != fmt.Sprint(s.lastErr) {
		s.log.Warn("trouble with the radios", "cause", err)
	}
	s.lastErr = err
}

func (s *radioSet) openOnce() error {
	if s.hardware != nil || s.open == nil {
		return nil
	}
	hardware, err := s.open(s.post)
	if err == nil {
		s.hardware = hardware
	}
	return err
}

func (s *radioSet) restoreLeftovers() error {
	hardware, recovers := s.hardware.(recoverer)
	if !recovers {
		return nil
	}
	restored, err := hardware.Recover()
	if len(restored) > 0 {
		s.log.Warn("restored what an earlier agent left changed", "radios", restored)
	}
	return err
}

func (s *radioSet) Radios() []radio.Capabilities {
	if s.hardware == nil {
		return nil
	}
	return s.hardware.Radios()
}

func (s *radioSet) Claim(request radio.Request, listener radio.Listener) (radio.Device, error) {
	if s.hardware == nil {
		return nil, cmp.Or(s.lastErr, errors.New("this node has no radios"))
	}
	return s.hardware.Claim(request, listener)
}

func (s *radioSet) close() {
	if closer, closes := s.hardware.(io.Closer); closes {
		closer.Close()
	}
}

// logOnline says that the node is online, and warns if no run could use a radio of it.
func (s *radioSet) logOnline(node, broker string) {
	s.do(func() func() {
		radios := s.Radios()
		return func() { s.logRadios(node, broker, radios) }
	})
}

func (s *radioSet) logRadios(node, broker string, radios []radio.Capabilities) {
	s.log.Info("online", "node", node, "broker", broker, "radios", len(radios))
	switch {
	case s.open == nil:
	case len(radios) == 0:
		s.log.Warn("there is no radio to offer: run airloop-agent doctor with the same flags")
	case radios[0].Unusable != "":
		s.log.Warn("no radio can be used yet", "radio", radios[0].Name, "cause", radios[0].Unusable)
	}
}
