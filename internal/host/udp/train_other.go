//go:build !linux

package udp

import (
	"errors"
	"net"
	"net/netip"
)

func acceptTrains(*net.UDPConn) {}

func frameLength([]byte) int { return 0 }

func sendTrain(*net.UDPConn, []byte, int, netip.AddrPort) error { return errors.ErrUnsupported }
