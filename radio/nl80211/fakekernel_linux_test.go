package nl80211

import (
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/genetlink/genltest"
	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

// A kernel is a machine with one card, which behaves as its profile says. Requests reach it
// through the real encoder. Its frames go to the test, or to an [air] that it has been added to.
type kernel struct {
	profile
	t             *testing.T
	stateDir      string
	root          fstest.MapFS
	address       radio.Address
	posted        chan func()
	socket        *scriptedSocket // the last that was opened without an air
	captureSocket *scriptedSocket
	air           *air

	// mu guards what an air reads, and is shared by all the kernels on one.
	mu        *sync.Mutex
	links     []*link
	fixed     *radio.Power // as asked for, or nil for automatic
	taken     *radio.Power // the last that the driver did not skip
	window    int          // as asked for
	addresses map[string]netip.Prefix
	rts       int32
	retries   retryLimits
	regulations
	fakePrograms
	stations []genetlink.Message // the answer to GET_STATION
	scanned  []genetlink.Message // the answer to GET_SCAN

	// These record what it was asked.
	requests []string         // the attributes of each SET_WIPHY, in hex
	last     map[uint8][]byte // the attributes of the latest request that changed something, by command
	changes  int
	surveys  int

	// These are faults of the machine.
	unprivileged bool
	refusals     map[uint8]unix.Errno // by command
	stall        time.Duration        // of the next request
	// failingFrequency is one that the card lists, and on which no network starts.
	failingFrequency int
}

// A link is a wireless interface.
type link struct {
	wifi.Interface
	up bool
	network
	joining    int   // the frequency of a join that has been accepted, and not yet carried out
	multiLinks []int // the frequencies of a multi-link interface
}

// A network is what an interface forgets when it leaves one.
type network struct {
	bssid          radio.Address
	beaconInterval time.Duration
	closed         bool // peers' packets are kept from the IP stack
	multicastRate  radio.BitRate
	basicRate      radio.BitRate
	width          *uint32 // an enum nl80211_chan_width
	shortSlot      bool    // as asked of an access point
}

func (l *link) slot() time.Duration {
	if l.shortSlot || l.Frequency > 5000 {
		return shortSlot
	}
	return longSlot
}

func (l *link) leave() {
	l.Frequency = 0
	l.multiLinks = nil
	l.network = network{}
}

var ownAddress = radio.Address{2, 0, 0, 0, 0, 1}

// usualWindow is what mac80211 gives best-effort frames.
const usualWindow = 15

// These are what cfg80211 gives a new card.
const usualRTS = -1

var usualRetries = retryLimits{Short: 7, Long: 4}

// newKernel has a card that does whatever it is told.
func newKernel(t *testing.T) *kernel { return kernelWith(t, hwsim, ownAddress) }

func kernelWith(t *testing.T, p profile, address radio.Address) *kernel {
	k := &kernel{
		profile:     p,
		t:           t,
		stateDir:    t.TempDir(),
		address:     address,
		posted:      make(chan func(), 1024),
		mu:          new(sync.Mutex),
		window:      usualWindow,
		rts:         usualRTS,
		retries:     usualRetries,
		addresses:   map[string]netip.Prefix{},
		regulations: regulations{country: worldDomain, userCountry: worldDomain},
		last:        map[uint8][]byte{},
		refusals:    map[uint8]unix.Errno{},
		root: fstest.MapFS{
			"sys/class/ieee80211/phy0/macaddress":    {Data: []byte(address.String() + "\n")},
			"sys/class/ieee80211/phy0/device/driver": {Data: []byte("../../drivers/" + p.boundAs), Mode: fs.ModeSymlink},
			"proc/sys/kernel/random/boot_id":         {Data: []byte("first\n")},
			"proc/sys/kernel/osrelease":              {Data: []byte(p.release() + "\n")},
			"proc/self/status":                       {Data: []byte("Name:\tx\nCapEff:\t0000000000003000\nCapBnd:\t0\n")},
			"lib/firmware/regulatory.db":             {},
		},
		links: []*link{
			{Interface: wifi.Interface{Type: wifi.InterfaceTypeP2PDevice}},
			{Interface: wifi.Interface{Index: 2, Name: "wlan0", Type: wifi.InterfaceTypeStation, HardwareAddr: address[:]}},
		},
	}
	k.setFlags(k.wlan0(), true)
	return k
}

// wlan0 is the interface of the card's owner.
func (k *kernel) wlan0() *link { return k.links[1] }

// join puts wlan0 in a network, on channel 1.
func (k *kernel) join(mode wifi.InterfaceType) *kernel {
	k.wlan0().Type = mode
	k.wlan0().Frequency = 2412
	k.wlan0().bssid = radio.Address{2, 'o', 'w', 'n', 'e', 'r'}
	return k
}

func (k *kernel) node(config Config) *Node {
	family := genetlink.Family{ID: 30, Version: 1, Name: unix.NL80211_GENL_NAME}
	c, err := newConn(genltest.Dial(genltest.ServeFamily(family, k.serve)))
	if err != nil {
		k.t.Fatal(err)
	}
	config.StateDir = k.stateDir
	if config.Post == nil {
		config.Post = func(work func()) bool {
			k.posted <- work
			return true
		}
	}
	return newNode(config, c, k, k)
}

// state is everything that a restored radio must have back.
func (k *kernel) state() string {
	k.mu.Lock()
	defer k.mu.Unlock()
	state := fmt.Sprint(k.country, " power ", k.fixed)
	for _, l := range k.links[1:] {
		state += fmt.Sprint(" ", l.Name, " up ", l.up)
	}
	if k.rts != usualRTS || k.retries != usualRetries {
		state += fmt.Sprint(" rts ", k.rts, " retries ", k.retries)
	}
	if k.running() > 0 {
		state += " with a daemon"
	}
	return state
}

// journals lists the saved states.
func (k *kernel) journals() []string {
	saved, _ := fs.Glob(os.DirFS(k.stateDir), "*.json")
	return saved
}

// change holds the agent to saving its undo first.
func (k *kernel) change() {
	if k.journals() == nil {
		k.t.Error("the radio was changed before its state was saved")
	}
	k.changes++
}

// linkWith returns nil if no interface matches.
func (k *kernel) linkWith(matches func(*link) bool) *link {
	if at := slices.IndexFunc(k.links, matches); at >= 0 {
		return k.links[at]
	}
	return nil
}

// beaconing returns the interface that is in a network, or nil.
func (k *kernel) beaconing() *link {
	return k.linkWith(func(l *link) bool { return l.up && l.Frequency != 0 })
}

func (k *kernel) setUp(name string, up bool) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	l := k.linkWith(func(l *link) bool { return l.Name == name })
	if l == nil {
		return unix.ENODEV
	}
	k.change()
	k.setFlags(l, up)
	return nil
}

func (k *kernel) setFlags(l *link, up bool) {
	l.up = up
	flags := "0x1003\n"
	if !up {
		flags = "0x1002\n"
		l.leave()
	}
	k.root["sys/class/net/"+l.Name+"/flags"] = &fstest.MapFile{Data: []byte(flags)}
	if up && !strings.Contains(l.Name, "mon") {
		k.window = usualWindow
	}
}

func (k *kernel) open(_ int, monitor bool) (packetSocket, error) {
	if k.air != nil {
		return k.air.open(k, monitor), nil
	}
	k.socket = newScriptedSocket()
	return k.socket, nil
}

func (k *kernel) openCapture(int) (captureSocket, error) {
	k.captureSocket = newScriptedSocket()
	return k.captureSocket, nil
}

func (k *kernel) interfaceWith(ip net.IP) string {
	return map[string]string{"192.0.2.1": "wlan0", "192.0.2.2": "br-lan", "192.0.2.3": "eth0"}[ip.String()]
}

func (k *kernel) setAddress(name string, address netip.Prefix) error {
	k.addresses[name] = address
	return nil
}

// sleep lets the kernel finish what it has put off. Time passes only on an air, which is in a synctest bubble.
func (k *kernel) sleep(pause time.Duration) {
	if k.air != nil {
		time.Sleep(pause)
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, l := range k.links {
		if l.joining != 0 {
			l.Frequency = l.joining
			l.joining = 0
		}
	}
}

func (k *kernel) files() fs.FS           { return k.root }
func (*kernel) setMTU(string, int) error { return nil }
func (*kernel) Close() error             { return nil }
