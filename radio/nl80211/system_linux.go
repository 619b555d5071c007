package nl80211

import (
	"io"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/airloop/airloop/internal/host/netdev"

	"github.com/mdlayher/wifi"
)

// discovery is the part of [wifi.Client] that is used.
type discovery interface {
	PHYs() ([]*wifi.PHY, error)
	Interfaces() ([]*wifi.Interface, error)
	StationInfo(*wifi.Interface) ([]*wifi.StationInfo, error)
	SurveyInfo(*wifi.Interface) ([]*wifi.SurveyInfo, error)
	GetRegulatoryDomain() (*wifi.RegulatoryDomain, error)
	SetRegulatoryRegion(string, wifi.RegulatoryHint) error
	io.Closer
}

// system is what a driver needs of the kernel besides nl80211.
type system interface {
	// files is the root of the file system, for /sys, /proc and firmware.
	files() fs.FS
	setUp(name string, up bool) error
	setMTU(name string, mtu int) error
	setAddress(name string, address netip.Prefix) error
	// interfaceWith returns the interface that has an address, or "".
	interfaceWith(net.IP) string
	open(ifindex int, monitor bool) (packetSocket, error)
	openCapture(ifindex int) (captureSocket, error)
	sleep(time.Duration)

	// findProgram returns a program's path, or "".
	findProgram(name string) string
	startProcess(words []string, watcher processWatcher) (runningProcess, error)
	// killProcess ends one that an agent started, unless it has ended.
	killProcess(processIdentity) error
}

// linux is the real system.
type linux struct{}

func (linux) files() fs.FS          { return os.DirFS("/") }
func (linux) sleep(d time.Duration) { time.Sleep(d) }

func (linux) setUp(name string, up bool) error  { return netdev.SetUp(name, up) }
func (linux) setMTU(name string, mtu int) error { return netdev.SetMTU(name, mtu) }

func (linux) setAddress(name string, address netip.Prefix) error {
	return netdev.SetAddress(name, address)
}

func (linux) interfaceWith(ip net.IP) string {
	interfaces, _ := net.Interfaces()
	for _, candidate := range interfaces {
		addresses, _ := candidate.Addrs()
		for _, address := range addresses {
			if network, ok := address.(*net.IPNet); ok && network.IP.Equal(ip) {
				return candidate.Name
			}
		}
	}
	return ""
}
