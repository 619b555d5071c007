package nl80211

import (
	"fmt"
	"io/fs"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

// A card is a wiphy with its interfaces, as they were when it was listed.
type card struct {
	*wifi.PHY
	interfaces []*wifi.Interface
	// links holds the frequencies of each multi-link interface, by its index. Such a one has none of its own.
	links map[int][]int
	// idleChannel says that the driver reports a frequency even for an interface that is in no network.
	idleChannel bool
	files       fs.FS
}

// cards lists all of the machine's cards, in the kernel's order.
func (n *Node) cards() ([]card, error) {
	phys, err := n.wifi.PHYs()
	if err != nil {
		return nil, fmt.Errorf("list the radios: %w", bare(err))
	}
	interfaces, err := n.wifi.Interfaces()
	if err != nil {
		return nil, fmt.Errorf("list the wireless interfaces: %w", bare(err))
	}
	slices.SortFunc(phys, func(a, b *wifi.PHY) int { return a.Index - b.Index })
	slices.SortFunc(interfaces, func(a, b *wifi.Interface) int { return a.Index - b.Index })
	cards := make([]card, len(phys))
	for i, phy := range phys {
		cards[i] = card{PHY: phy, files: n.system.files()}
		for _, candidate := range interfaces {
			// A P2P device has neither a name nor an index, and nothing to set.
			if candidate.PHY == phy.Index && candidate.Name != "" {
				cards[i].interfaces = append(cards[i].interfaces, candidate)
			}
		}
		cards[i].links = n.linksOf(cards[i])
		cards[i].idleChannel = n.driverOf(cards[i], 0).idleChannel.exists()
	}
	return cards, nil
}

func (n *Node) linksOf(c card) map[int][]int {
	links := map[int][]int{}
	for _, i := range c.interfaces {
		if i.Frequency == 0 && isUp(c.files, i.Name) {
			r, _ := n.conn.read(i.Index)
			links[i.Index] = r.links
		}
	}
	return links
}

func (c card) isMultiLink(i *wifi.Interface) bool { return len(c.links[i.Index]) > 0 }

// frequencyOf gives that of a multi-link interface's first link.
func (c card) frequencyOf(i *wifi.Interface) int {
	if c.isMultiLink(i) {
		return c.links[i.Index][0]
	}
	return i.Frequency
}

// ownInterfaceName and monitorName are the names of the interfaces that airloop adds.
func (c card) ownInterfaceName() string { return "airloop" + strconv.Itoa(c.Index) }
func (c card) monitorName() string      { return "airloopmon" + strconv.Itoa(c.Index) }

// ownersInterfaces lists the interfaces that airloop did not make.
func (c card) ownersInterfaces() []*wifi.Interface {
	return slices.DeleteFunc(slices.Clone(c.interfaces), func(i *wifi.Interface) bool {
		return i.Name == c.ownInterfaceName() || i.Name == c.monitorName()
	})
}

// label is the name that people know the card by.
func (c card) label() string {
	if owners := c.ownersInterfaces(); len(owners) > 0 {
		return owners[0].Name
	}
	return c.Name
}

func labels(cards []card) []string {
	var names []string
	for _, c := range cards {
		names = append(names, c.label())
	}
	return names
}

// find returns the card's interface of that name, or nil.
func (c card) find(name string) *wifi.Interface {
	for _, i := range c.interfaces {
		if i.Name == name {
			return i
		}
	}
	return nil
}

// is reports whether a name is the card's, or that of one of its interfaces.
func (c card) is(name string) bool { return name == c.Name || c.find(name) != nil }

func (c card) sysfs(name string) string { return path.Join("sys/class/ieee80211", c.Name, name) }

// readLine returns a small file's text, or "" if it cannot be read.
func readLine(files fs.FS, name string) string {
	text, _ := fs.ReadFile(files, name)
	return strings.TrimSpace(string(text))
}

func (c card) driver() string {
	target, err := fs.ReadLink(c.files, c.sysfs("device/driver"))
	if err != nil {
		return ""
	}
	return path.Base(target)
}

// address is the card's own MAC address, or zero if it is not known.
func (c card) address() (address radio.Address) {
	_ = address.UnmarshalText([]byte(readLine(c.files, c.sysfs("macaddress"))))
	return address
}

func isUp(files fs.FS, name string) bool {
	flags, _ := strconv.ParseUint(readLine(files, path.Join("sys/class/net", name, "flags")), 0, 32)
	return flags&unix.IFF_UP != 0
}

// inNetwork reports whether an interface has joined a network, or made one. Not every driver
// gives a frequency just then, so the state of the link counts too.
func (c card) inNetwork(i *wifi.Interface) bool {
	if i.Type == wifi.InterfaceTypeMonitor || !isUp(c.files, i.Name) {
		return false
	}
	// The operstate stays up for as much as a second after the carrier has gone.
	folder := path.Join("sys/class/net", i.Name)
	hasCarrier := readLine(c.files, folder+"/operstate") == "up" && readLine(c.files, folder+"/carrier") != "0"
	isIdleStation := c.idleChannel && i.Type == wifi.InterfaceTypeStation
	return hasCarrier || c.isMultiLink(i) || i.Frequency != 0 && !isIdleStation
}

// blocked returns "hard" or "soft" if rfkill has the card off.
func (c card) blocked() string {
	for _, kind := range []string{"hard", "soft"} {
		switches, _ := fs.Glob(c.files, c.sysfs("rfkill*/"+kind))
		if slices.ContainsFunc(switches, func(name string) bool { return readLine(c.files, name) == "1" }) {
			return kind
		}
	}
	return ""
}

// carries reports whether traffic on an interface goes through the card, directly
// or by way of a bridge, a bond or a VLAN.
func (c card) carries(name string) bool {
	if c.find(name) != nil {
		return true
	}
	// The kernel links each interface to those below it, as lower_NAME.
	lowers, _ := fs.Glob(c.files, path.Join("sys/class/net", name, "lower_*"))
	for _, lower := range lowers {
		if c.carries(strings.TrimPrefix(path.Base(lower), "lower_")) {
			return true
		}
	}
	return false
}

// frequency returns what the card and the regulations allow at a frequency, if the card has that.
func (c card) frequency(megahertz int) (_ wifi.FrequencyAttrs, found bool) {
	for _, band := range c.BandAttributes {
		for _, f := range band.FrequencyAttributes {
			if f.Frequency == megahertz {
				return f, true
			}
		}
	}
	return wifi.FrequencyAttrs{}, false
}

// forbidden says why the card may not start a network on a channel, or "".
func (c card) forbidden(channel radio.Channel) string {
	f, found := c.frequency(channel.Megahertz())
	switch {
	case !found:
		return "the radio does not have it"
	case f.Disabled:
		return "regulations forbid it here"
	case f.RadarDetection:
		return "it needs radar detection"
	case f.NoIR:
		return "regulations forbid starting a network on it here"
	}
	return ""
}

// highestChannel is the last of the 5 GHz band.
const highestChannel = 177

// channels lists those on which the card may start a network.
func (c card) channels() (usable []radio.Channel) {
	for channel := radio.Channel(1); channel <= highestChannel; channel++ {
		if c.forbidden(channel) == "" {
			usable = append(usable, channel)
		}
	}
	return usable
}

// defaultChannel is 6 where it can be, as on an emulated radio.
func (c card) defaultChannel() radio.Channel {
	const usual = 6
	if usable := c.channels(); len(usable) > 0 && !slices.Contains(usable, usual) {
		return usable[0]
	}
	return usual
}

// channelAt returns 0 for a frequency that is no channel's.
func channelAt(megahertz int) radio.Channel {
	if megahertz == 0 {
		return 0
	}
	for channel := radio.Channel(1); channel <= highestChannel; channel++ {
		if channel.Megahertz() == megahertz {
			return channel
		}
	}
	return 0
}

// powerLimit is the regulatory one, or nil if the driver gives none.
func (c card) powerLimit(megahertz int) *radio.Power {
	f, found := c.frequency(megahertz)
	if !found || f.MaxTxPower <= 0 {
		return nil
	}
	// The limit has been through a float32, which may leave it just below a whole dBm.
	const roundingError = 0.001
	return new(radio.Power(math.Floor(float64(f.MaxTxPower) + roundingError)))
}

// rates lists the bit rates of a frequency's band, slowest first.
func (c card) rates(megahertz int) (rates []radio.BitRate) {
	isTuned := func(f wifi.FrequencyAttrs) bool { return f.Frequency == megahertz }
	for _, band := range c.BandAttributes {
		if !slices.ContainsFunc(band.FrequencyAttributes, isTuned) {
			continue
		}
		for _, rate := range band.BitrateAttributes {
			tenthsOfMbps := math.Round(float64(rate.Bitrate) * 10)
			rates = append(rates, radio.BitRate(tenthsOfMbps)*kernelRateUnit)
		}
	}
	slices.Sort(rates)
	return rates
}
