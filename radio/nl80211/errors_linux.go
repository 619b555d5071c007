package nl80211

import (
	"errors"
	"fmt"
	"syscall"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// bare strips the libraries' wrapping from an error. It keeps the errno, and the kernel's
// own reason if it gave one.
func bare(err error) error {
	errno, ok := errors.AsType[syscall.Errno](err)
	if !ok {
		return err
	}
	if op, ok := errors.AsType[*netlink.OpError](err); ok && op.Message != "" {
		return fmt.Errorf("%w (%s)", errno, op.Message)
	}
	return errno
}

// explain says what was tried, and turns the kernel's terser errors into advice.
func explain(tried string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, unix.EPERM):
		return fmt.Errorf("%s: %w: run the agent as root, or with CAP_NET_ADMIN and CAP_NET_RAW", tried, err)
	case errors.Is(err, unix.ENODEV), errors.Is(err, unix.ENXIO):
		return fmt.Errorf("%s: the interface has vanished: %w", tried, err)
	case errors.Is(err, unix.ENETDOWN):
		return fmt.Errorf("%s: the interface is down: %w", tried, err)
	}
	return fmt.Errorf("%s: %w", tried, err)
}
