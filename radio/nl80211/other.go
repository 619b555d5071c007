//go:build !linux

package nl80211

import (
	"errors"

	"github.com/airloop/airloop/radio"
)

var errNotLinux = errors.New("real radios need Linux")

// A Node is this machine's radios. Only Linux has any.
type Node struct{}

// Open fails.
func Open(Config) (*Node, error) { return nil, errNotLinux }

// Close does nothing.
func (*Node) Close() error { return nil }

// Radios lists none.
func (*Node) Radios() []radio.Capabilities { return nil }

// Claim fails.
func (*Node) Claim(radio.Request, radio.Listener) (radio.Device, error) { return nil, errNotLinux }

// Blocks reports false.
func (*Node) Blocks() bool { return false }

// Recover has nothing to do.
func (*Node) Recover() ([]string, error) { return nil, nil }

// Diagnose says that this is not Linux.
func Diagnose(Config) []Finding {
	return []Finding{{
		Subject: "node",
		Text:    errNotLinux.Error(),
		Fix:     "run the agent on the testbed's nodes, and use airloop emulate here",
		Fatal:   true,
	}}
}
