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
	linkBitRate = 54e6 // bits a second, of IP packets
	mtu         = 1500 // bytes: the default of a tun device
	oneWay      = 25 * time.Millisecond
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
	s.inside(s.openTun)
	return s
}

// inside is for making sockets, which then stay in the namespace.
func (s *side) inside(work func()) {
	done := make(chan struct{})
	s.work <- func() {
		work()
		close(done)
	}
	<-done
}

func (s *side) openTun() {
	tun := must(unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0))
	control := must(unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0))
	defer unix.Close(control)
	ioctl := func(fd int, request uint, set func(*unix.Ifreq)) {
		r := must(unix.NewIfreq("tun0"))
		set(r)
		check(unix.IoctlIfreq(fd, request, r))
	}
	ioctl(tun, unix.TUNSETIFF, func(r *unix.Ifreq) { r.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI) })
	ioctl(control, unix.SIOCSIFADDR, func(r *unix.Ifreq) { check(r.SetInet4Addr(s.address.AsSlice())) })
	ioctl(control, unix.SIOCSIFNETMASK, func(r *unix.Ifreq) { check(r.SetInet4Addr([]byte{255, 255, 255, 0})) })
	ioctl(control, unix.SIOCSIFFLAGS, func(r *unix.Ifreq) { r.SetUint16(unix.IFF_UP | unix.IFF_RUNNING) })
	s.tun = os.NewFile(uintptr(tun), "tun0")
}

// A link is new for each measurement, so that TCP remembers nothing of the last.
type link struct{ server, client *side }

func newLink(loss float64, seed uint64) link {
	l := link{server: newSide("192.0.2.1"), client: newSide("192.0.2.2")}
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

// relay carries packets one way, through a drop-tail queue, with the link's bit rate, loss and delay.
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
	idleAt := time.Now() // when the link will have sent all that waits
	for {
		packet := make([]byte, mtu)
		length, err := from.Read(packet)
		if err != nil {
			return
		}
		if time.Until(idleAt) > buffer {
			continue
		}
		if now := time.Now(); idleAt.Before(now) {
			idleAt = now
		}
		sendingTime := time.Duration(8 * float64(length) / linkBitRate * float64(time.Second))
		idleAt = idleAt.Add(sendingTime)
		if random.Float64() >= loss {
			flights <- flight{packet: packet[:length], due: idleAt.Add(oneWay)}
		}
	}
}
