package main

import (
	"math/rand/v2"
	"net/netip"
	"os"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

const (
	linkBits = 54e6 // a second, of IP packets
	oneWay   = 25 * time.Millisecond
	// buffer is the longest that a packet waits: one round trip, by the usual rule.
	buffer = 2 * oneWay
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// A side is a namespace whose only way out is a tun device. It lasts as long as its thread.
type side struct {
	address netip.Addr
	tun     *os.File
	work    chan func()
}

func newSide(address string) *side {
	s := &side{address: netip.MustParseAddr(address), work: make(chan func())}
	go func() {
		runtime.LockOSThread()
		check(unix.Unshare(unix.CLONE_NEWNET))
		for work := range s.work {
			work()
		}
	}()
	s.inside(s.plugIn)
	return s
}

// inside is for making sockets, which then stay in the namespace.
func (s *side) inside(work func()) {
	done := make(chan struct{})
	s.work <- func() { work(); close(done) }
	<-done
}

func (s *side) plugIn() {
	tun, control := must(unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)), must(unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0))
	defer unix.Close(control)
	ask := func(fd int, request uint, set func(*unix.Ifreq)) {
		r := must(unix.NewIfreq("tun0"))
		set(r)
		check(unix.IoctlIfreq(fd, request, r))
	}
	ask(tun, unix.TUNSETIFF, func(r *unix.Ifreq) { r.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI) })
	ask(control, unix.SIOCSIFADDR, func(r *unix.Ifreq) { check(r.SetInet4Addr(s.address.AsSlice())) })
	ask(control, unix.SIOCSIFNETMASK, func(r *unix.Ifreq) { check(r.SetInet4Addr([]byte{255, 255, 255, 0})) })
	ask(control, unix.SIOCSIFFLAGS, func(r *unix.Ifreq) { r.SetUint16(unix.IFF_UP | unix.IFF_RUNNING) })
	s.tun = os.NewFile(uintptr(tun), "tun0")
}

// A link is new for each measurement, so that TCP remembers nothing of the last.
type link struct{ server, client *side }

func newLink(loss float64, seed uint64) link {
	l := link{newSide("192.0.2.1"), newSide("192.0.2.2")}
	go relay(l.server.tun, l.client.tun, loss, rand.New(rand.NewPCG(seed, 1)))
	go relay(l.client.tun, l.server.tun, loss, rand.New(rand.NewPCG(seed, 2)))
	return l
}

func (l link) close() {
	for _, s := range []*side{l.server, l.client} {
		s.tun.Close()
		close(s.work)
	}
}

func relay(from, to *os.File, loss float64, random *rand.Rand) {
	type flight struct {
		packet []byte
		due    time.Time
	}
	flights := make(chan flight, 1<<16)
	defer close(flights)
	go func() {
		for f := range flights {
			time.Sleep(time.Until(f.due))
			to.Write(f.packet)
		}
	}()
	for free := time.Now(); ; {
		packet := make([]byte, 1500)
		length, err := from.Read(packet)
		if err != nil {
			return
		} else if time.Until(free) > buffer {
			continue
		} else if now := time.Now(); free.Before(now) {
			free = now
		}
		if free = free.Add(time.Duration(8 * float64(length) / linkBits * float64(time.Second))); random.Float64() >= loss {
			flights <- flight{packet[:length], free.Add(oneWay)}
		}
	}
}
