//go:build !linux

package udp

import (
	"errors"
	"net"
	"net/netip"
)

func acceptBatches(*net.UDPConn) {}

func segmentSize([]byte) int { return 0 }

func sendBatch(*net.UDPConn, []byte, int, netip.AddrPort) error { return errors.ErrUnsupported }
