package broker

import (
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
)

// A logger is the only way in which the server says that it could not listen, or that a message was too large.
type logger struct {
	fatal     chan error
	oversized func(error)
}

func (l logger) Fatalf(format string, v ...any) {
	select {
	case l.fatal <- fmt.Errorf(format, v...):
	default:
	}
}

func (l logger) Errorf(format string, v ...any) {
	// The server logs this error as text, and offers no value to compare.
	text := fmt.Sprintf(format, v...)
	if l.oversized != nil && strings.Contains(text, server.ErrMaxPayload.Error()+": ") {
		l.oversized(errors.New(text))
	}
}

func (logger) Noticef(string, ...any) {}
func (logger) Warnf(string, ...any)   {}
func (logger) Debugf(string, ...any)  {}
func (logger) Tracef(string, ...any)  {}
