package nl80211

import (
	"time"

	"github.com/mdlayher/wifi"

	"github.com/airloop/airloop/radio"
)

// peerSignals stands in for radiotap on an ordinary interface. The kernel keeps the strength of each
// peer's last frame. Asking for that may take time, so only a port's reading goroutine does.
type peerSignals struct {
	wifi   discovery
	iface  *wifi.Interface
	byPeer map[radio.Address]radio.Power
	readAt time.Time
}

func (s *peerSignals) of(peer radio.Address) (signal radio.Power, known bool) {
	const maxAge = 50 * time.Millisecond
	if time.Since(s.readAt) > maxAge {
		s.read()
	}
	signal, known = s.byPeer[peer]
	return signal, known
}

func (s *peerSignals) read() {
	s.byPeer = map[radio.Address]radio.Power{}
	stations, _ := s.wifi.StationInfo(s.iface)
	for _, station := range stations {
		if len(station.HardwareAddr) == len(radio.Address{}) && station.Signal != 0 {
			s.byPeer[radio.Address(station.HardwareAddr)] = radio.Power(station.Signal)
		}
	}
	s.readAt = time.Now()
}
