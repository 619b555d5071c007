package nl80211

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/genetlink/genltest"
	"github.com/mdlayher/netlink"
	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

// A kernel has one card, and behaves as mac80211 was seen to. Requests reach it
// through the real encoder.
type kernel struct {
	t         *testing.T
	stateDir  string
	root      fstest.MapFS
	links     []*wifi.Interface
	modes     []wifi.InterfaceType
	country   string
	fixed     *radio.Power
	window    int
	requests  []string                // the attributes of each SET_WIPHY, in hex
	last      map[uint8][]byte        // the attributes of the latest request that changed something, by command
	addresses map[string]netip.Prefix // by interface
	changes   int
	socket    *fakeSocket
	posted    chan func()

	// Habits of real drivers.
	zeroIsAutomatic bool
	noPowerReport   bool
	noQueues        bool
	noPower         bool

	// Faults of the machine.
	noDatabase   bool
	unprivileged bool
}

var ownAddress = radio.Address{2, 0, 0, 0, 0, 1}

func newKernel(t *testing.T) *kernel {
	k := &kernel{
		t:         t,
		stateDir:  t.TempDir(),
		country:   worldDomain,
		window:    15,
		last:      map[uint8][]byte{},
		addresses: map[string]netip.Prefix{},
		posted:    make(chan func(), 1024),
		modes:     []wifi.InterfaceType{wifi.InterfaceTypeAP, wifi.InterfaceTypeMonitor},
		root: fstest.MapFS{
			"sys/class/ieee80211/phy0/macaddress":    {Data: []byte(ownAddress.String() + "\n")},
			"sys/class/ieee80211/phy0/device/driver": {Data: []byte("../../bus/pci/drivers/ath9k"), Mode: fs.ModeSymlink},
			"proc/sys/kernel/random/boot_id":         {Data: []byte("first\n")},
			"proc/sys/kernel/osrelease":              {Data: []byte("6.1.0-40-amd64\n")},
			"proc/self/status":                       {Data: []byte("Name:\tx\nCapEff:\t0000000000003000\nCapBnd:\t0\n")},
			"lib/firmware/regulatory.db":             {},
		},
		links: []*wifi.Interface{
			{Type: wifi.InterfaceTypeP2PDevice},
			{Index: 2, Name: "wlan0", Type: wifi.InterfaceTypeStation, HardwareAddr: ownAddress[:]},
		},
	}
	k.setUp("wlan0", true)
	return k
}

// join puts wlan0 in a network.
func (k *kernel) join(mode wifi.InterfaceType) *kernel {
	k.links[1].Type = mode
	k.links[1].Frequency = 2412
	return k
}

func (k *kernel) node(config Config) *Node {
	family := genetlink.Family{ID: 30, Version: 1, Name: unix.NL80211_GENL_NAME}
	c, err := newConn(genltest.Dial(genltest.ServeFamily(family, k.serve)))
	if err != nil {
		k.t.Fatal(err)
	}
	config.StateDir = k.stateDir
	config.Post = func(work func()) bool {
		k.posted <- work
		return true
	}
	return newNode(config, c, k, k)
}

// state is everything that a restored radio must have back.
func (k *kernel) state() string {
	state := fmt.Sprint(k.country, " power ", k.fixed)
	for _, link := range k.links[1:] {
		state += fmt.Sprint(" ", link.Name, " up ", isUp(k.root, link.Name))
	}
	return state
}

func (k *kernel) limit(megahertz int) radio.Power {
	if megahertz == 5180 {
		return 23
	}
	if k.country == "US" {
		return 30
	}
	return 20
}

func (k *kernel) power(link *wifi.Interface) radio.Power {
	if k.fixed == nil || k.zeroIsAutomatic && *k.fixed == 0 {
		return k.limit(link.Frequency)
	}
	return min(*k.fixed, k.limit(link.Frequency))
}

// change holds the driver to saving its undo first.
func (k *kernel) change() {
	if saved, _ := fs.Glob(os.DirFS(k.stateDir), "*.json"); saved == nil {
		k.t.Error("the radio was changed before its state was saved")
	}
	k.changes++
}

func u32(data []byte) int { return int(binary.NativeEndian.Uint32(data)) }

func reply(encode func(attributes)) ([]genetlink.Message, error) {
	ae := netlink.NewAttributeEncoder()
	encode(ae)
	data, err := ae.Encode()
	return []genetlink.Message{{Data: data}}, err
}

func nest(ae attributes, inner func(attributes), path ...uint16) {
	if len(path) == 0 {
		inner(ae)
		return
	}
	ae.Nested(path[0], func(ae attributes) error {
		nest(ae, inner, path[1:]...)
		return nil
	})
}

func (k *kernel) serve(request genetlink.Message, _ netlink.Message) ([]genetlink.Message, error) {
	var link *wifi.Interface
	if index := find(request.Data, unix.NL80211_ATTR_IFINDEX); index != nil {
		at := slices.IndexFunc(k.links, func(l *wifi.Interface) bool { return l.Index == u32(index) })
		if at < 0 {
			return nil, genltest.Error(int(unix.ENODEV))
		}
		link = k.links[at]
	}
	switch request.Header.Command {
	case unix.NL80211_CMD_GET_INTERFACE:
		return reply(func(ae attributes) {
			ae.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(link.Frequency))
			if !k.noPowerReport {
				ae.Int32(unix.NL80211_ATTR_WIPHY_TX_POWER_LEVEL, int32(100*k.power(link)))
			}
		})
	case unix.NL80211_CMD_GET_REG:
		return reply(func(ae attributes) { ae.String(unix.NL80211_ATTR_REG_ALPHA2, k.country) })
	case unix.NL80211_CMD_GET_WIPHY:
		return reply(func(ae attributes) {
			nest(ae, func(ae attributes) {
				ae.Uint32(unix.NL80211_FREQUENCY_ATTR_FREQ, 5180)
				if k.country == "DE" {
					leastWindow := func(ae attributes) { ae.Uint16(unix.NL80211_WMMR_CW_MIN, 15) }
					nest(ae, leastWindow, unix.NL80211_FREQUENCY_ATTR_WMM, unix.NL80211_AC_BE)
				}
			}, unix.NL80211_ATTR_WIPHY_BANDS, 1, unix.NL80211_BAND_ATTR_FREQS, 0)
		})
	}
	if k.unprivileged {
		return nil, genltest.Error(int(unix.EPERM))
	}
	if errno := k.obey(request, link); errno != 0 {
		return nil, genltest.Error(int(errno))
	}
	return reply(func(ae attributes) { ae.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(k.links[len(k.links)-1].Index)) })
}

func (k *kernel) obey(request genetlink.Message, link *wifi.Interface) unix.Errno {
	k.change()
	k.last[request.Header.Command] = request.Data
	attr := func(path ...uint16) []byte { return find(request.Data, path...) }
	switch request.Header.Command {
	case unix.NL80211_CMD_NEW_INTERFACE:
		name := strings.TrimRight(string(attr(unix.NL80211_ATTR_IFNAME)), "\x00")
		k.links = append(k.links, &wifi.Interface{
			Index: 10 + k.changes,
			Name:  name,
			Type:  wifi.InterfaceType(u32(attr(unix.NL80211_ATTR_IFTYPE))),
		})
	case unix.NL80211_CMD_DEL_INTERFACE:
		k.links = slices.DeleteFunc(k.links, func(l *wifi.Interface) bool { return l == link })
	case unix.NL80211_CMD_START_AP:
		link.Frequency = u32(attr(unix.NL80211_ATTR_WIPHY_FREQ))
		k.window = 15
	case unix.NL80211_CMD_JOIN_IBSS, unix.NL80211_CMD_JOIN_MESH:
		link.Frequency = u32(attr(unix.NL80211_ATTR_WIPHY_FREQ))
	case unix.NL80211_CMD_SET_WIPHY:
		k.requests = append(k.requests, hex.EncodeToString(request.Data))
		if window := attr(unix.NL80211_ATTR_WIPHY_TXQ_PARAMS, 1, unix.NL80211_TXQ_ATTR_CWMIN); window != nil {
			return k.setWindow(link, int(binary.NativeEndian.Uint16(window)))
		}
		level := attr(unix.NL80211_ATTR_WIPHY_TX_POWER_LEVEL)
		fractionalOrNegative := level != nil && (u32(level)%100 != 0 || int32(u32(level)) < 0)
		if k.noPower || fractionalOrNegative {
			return unix.EOPNOTSUPP
		}
		k.fixed = nil
		if level != nil {
			k.fixed = new(radio.Power(u32(level) / 100))
		}
	}
	return 0
}

func (k *kernel) setWindow(link *wifi.Interface, window int) unix.Errno {
	switch {
	case k.noQueues:
		return unix.EOPNOTSUPP
	case link.Type != wifi.InterfaceTypeAP || window == 0:
		k.t.Errorf("a window of %d on %s would give EINVAL", window, link.Name)
		return unix.EINVAL
	case !isUp(k.root, link.Name):
		return unix.ENETDOWN
	}
	k.window = window
	return 0
}

func (k *kernel) PHYs() ([]*wifi.PHY, error) {
	band := func(rates []float32, frequencies ...int) (b wifi.BandAttributes) {
		for _, f := range frequencies {
			b.FrequencyAttributes = append(b.FrequencyAttributes, wifi.FrequencyAttrs{
				Frequency:      f,
				MaxTxPower:     0.01 * float32(100*k.limit(f)),
				NoIR:           f > 5000 && k.country == worldDomain,
				RadarDetection: f == 5260,
			})
		}
		for _, rate := range rates {
			b.BitrateAttributes = append(b.BitrateAttributes, wifi.BitrateAttrs{Bitrate: rate})
		}
		return b
	}
	bands := []wifi.BandAttributes{
		band([]float32{1, 5.5, 6, 18, 54}, 2412, 2437),
		band([]float32{6, 18, 54}, 5180, 5260),
	}
	return []*wifi.PHY{{Name: "phy0", SupportedIftypes: k.modes, BandAttributes: bands}}, nil
}

func (k *kernel) Interfaces() ([]*wifi.Interface, error) { return slices.Clone(k.links), nil }

func (k *kernel) StationInfo(*wifi.Interface) ([]*wifi.StationInfo, error) {
	return []*wifi.StationInfo{{HardwareAddr: peer[:], Signal: -61}}, nil
}

func (k *kernel) SurveyInfo(*wifi.Interface) ([]*wifi.SurveyInfo, error) {
	return []*wifi.SurveyInfo{
		{Frequency: 2412, Noise: -80},
		{Frequency: 2437, Noise: -95, ChannelTime: time.Second, ChannelTimeBusy: time.Millisecond},
	}, nil
}

func (k *kernel) GetRegulatoryDomain() (*wifi.RegulatoryDomain, error) {
	return &wifi.RegulatoryDomain{Region: k.country}, nil
}

func (k *kernel) SetRegulatoryRegion(code string, _ wifi.RegulatoryHint) error {
	k.change()
	if !k.noDatabase {
		k.country = code
	}
	return nil
}

func (k *kernel) setUp(name string, up bool) error {
	flags := "sys/class/net/" + name + "/flags"
	if k.root[flags] != nil {
		k.change()
	}
	k.root[flags] = &fstest.MapFile{Data: []byte("0x1002\n")}
	if up {
		k.root[flags].Data = []byte("0x1003\n")
		if !strings.Contains(name, "mon") {
			k.window = 15
		}
	}
	return nil
}

func (k *kernel) open(int, bool) (packetSocket, error) {
	k.socket = &fakeSocket{in: make(chan []byte), out: make(chan []byte, 16), closed: make(chan struct{})}
	return k.socket, nil
}

func (k *kernel) interfaceWith(ip net.IP) string {
	return map[string]string{"192.0.2.1": "wlan0", "192.0.2.2": "br-lan", "192.0.2.3": "eth0"}[ip.String()]
}

func (k *kernel) setAddress(name string, address netip.Prefix) error {
	k.addresses[name] = address
	return nil
}

func (k *kernel) files() fs.FS           { return k.root }
func (*kernel) setMTU(string, int) error { return nil }
func (*kernel) sleep(time.Duration)      {}
func (*kernel) Close() error             { return nil }

type fakeSocket struct {
	in, out chan []byte
	closed  chan struct{}
	refusal error // of every write
}

func (s *fakeSocket) Read(b []byte) (int, error) {
	select {
	case packet := <-s.in:
		return copy(b, packet), nil
	case <-s.closed:
		return 0, fs.ErrClosed
	}
}

func (s *fakeSocket) Write(b []byte) (int, error) {
	if s.refusal != nil {
		return 0, s.refusal
	}
	s.out <- slices.Clone(b)
	return len(b), nil
}

func (s *fakeSocket) Close() error {
	close(s.closed)
	return nil
}

func (*fakeSocket) limitQueue(int, int) {}
