package nl80211

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"github.com/mdlayher/wifi"

	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// A Node is this machine's radios. It must be used from one goroutine.
type Node struct {
	config Config
	conn   conn
	wifi   discovery
	system system
	habits map[string]*habits // by phy
	held   map[string]*device // the claimed ones, by phy
}

// habits are what a driver has turned out to do, which no listing says.
type habits struct {
	noPower         string // why the power cannot be set, or ""
	noWindow        string // why the window cannot be set, or ""
	zeroIsAutomatic bool   // 0 dBm gives full power
}

var errNoWireless = errors.New("this kernel has no wireless driver loaded")

// Open connects to the kernel. It changes nothing.
func Open(config Config) (*Node, error) {
	c, err := genetlink.Dial(nil)
	if err != nil {
		return nil, fmt.Errorf("open generic netlink: %w", bare(err))
	}
	_ = c.SetOption(netlink.ExtendedAcknowledge, true) // Older kernels give no reasons.
	n, err := openOn(c, config)
	if errors.Is(err, fs.ErrNotExist) {
		err = errNoWireless
	}
	if err != nil {
		c.Close()
		return nil, fmt.Errorf("open nl80211: %w", err)
	}
	return n, nil
}

// openOn fails with [fs.ErrNotExist] if the kernel has no nl80211.
func openOn(c *genetlink.Conn, config Config) (*Node, error) {
	requests, err := newConn(c)
	if err != nil {
		return nil, err
	}
	client, err := wifi.New()
	if err != nil {
		return nil, err
	}
	return newNode(config, requests, client, linux{}), nil
}

func newNode(config Config, c conn, d discovery, s system) *Node {
	return &Node{
		config: config,
		conn:   c,
		wifi:   d,
		system: s,
		habits: map[string]*habits{},
		held:   map[string]*device{},
	}
}

// Close disconnects. Devices must have been restored.
func (n *Node) Close() error { return errors.Join(n.conn.Close(), n.wifi.Close()) }

func (n *Node) habitsOf(c card) *habits {
	if n.habits[c.Name] == nil {
		n.habits[c.Name] = new(habits)
	}
	return n.habits[c.Name]
}

// mayUse reports whether the configuration allows a card.
func (n *Node) mayUse(c card) bool {
	if n.config.Attach != "" {
		return c.find(n.config.Attach) != nil
	}
	return len(n.config.Radios) == 0 || slices.ContainsFunc(n.config.Radios, c.is)
}

// offered lists the cards that the configuration allows, the usable ones first.
func (n *Node) offered() ([]card, error) {
	cards, err := n.cards()
	if err != nil {
		return nil, err
	}
	var usable, unusable []card
	for _, c := range cards {
		if !n.mayUse(c) {
			continue
		}
		if n.obstacle(c) == nil {
			usable = append(usable, c)
		} else {
			unusable = append(unusable, c)
		}
	}
	return append(usable, unusable...), nil
}

// Radios lists what can be known without changing anything, the usable ones first.
func (n *Node) Radios() []radio.Capabilities {
	cards, _ := n.offered()
	var radios []radio.Capabilities
	for _, c := range cards {
		radios = append(radios, n.describe(c))
	}
	return radios
}

// describe gives a card's capabilities on its channel, or on the one that a claim would choose.
func (n *Node) describe(c card) radio.Capabilities {
	if d := n.held[c.Name]; d != nil {
		return d.Capabilities()
	}
	megahertz := c.defaultChannel().Megahertz()
	if attached := c.find(n.config.Attach); attached != nil {
		megahertz = attached.Frequency
	}
	can := n.capabilities(c, megahertz)
	if i := c.find(can.Name); i != nil && c.inNetwork(i) {
		r, _ := n.conn.read(i.Index)
		can.IdlePower = r.power
	}
	if obstacle := n.obstacle(c); obstacle != nil {
		can.Unusable = obstacle.Error()
	}
	return can
}

// capabilities gives what holds for a card at a frequency, whether or not it is claimed.
func (n *Node) capabilities(c card, megahertz int) radio.Capabilities {
	habits := n.habitsOf(c)
	can := radio.Capabilities{
		Name:      c.label(),
		PHY:       c.Name,
		Driver:    c.driver(),
		Address:   c.address(),
		Queue:     queueLength,
		MaxWindow: mac.MaxWindow,
		Slot:      mac.Slot,
		NoPower:   habits.noPower,
		NoWindow:  habits.noWindow,
	}
	can.PowerRange, can.Capped = n.powerRange(c, megahertz)
	if attached := c.find(n.config.Attach); attached != nil {
		describeAttached(&can, c, attached)
		return can
	}
	can.Channels = c.channels()
	for _, mode := range []radio.Mode{radio.AdHoc, radio.Mesh} {
		if slices.Contains(c.SupportedIftypes, interfaceTypes[mode]) {
			can.Modes = append(can.Modes, mode)
		}
	}
	return can
}

// describeAttached narrows a card's capabilities to those of one interface in its own network.
func describeAttached(can *radio.Capabilities, c card, i *wifi.Interface) {
	can.Name = i.Name
	copy(can.Address[:], i.HardwareAddr)
	can.MaxFrame, _ = strconv.Atoi(readLine(c.files, "sys/class/net/"+i.Name+"/mtu"))
	if i.Type != wifi.InterfaceTypeAP && i.Type != wifi.InterfaceTypeP2PGroupOwner {
		can.NoWindow = fmt.Sprintf("the kernel sets a window only on an access point, and %s is in %s mode", i.Name, i.Type)
		can.NoFrameRate = networkChoosesRate
	}
}

// powerRange is nil if no limit is known. It is capped if its top is the configuration's.
func (n *Node) powerRange(c card, megahertz int) (powers *radio.PowerRange, capped bool) {
	limit := c.powerLimit(megahertz)
	if most := n.config.MaxPower; most != nil && (limit == nil || *most < *limit) {
		limit = most
		capped = true
	}
	if limit == nil {
		return nil, false
	}
	powers = &radio.PowerRange{Max: *limit}
	if n.habitsOf(c).zeroIsAutomatic {
		powers.Min = min(lowestFixedPower, *limit)
	}
	return powers, capped
}

// Claim sets a radio up for a run. If it fails, the radio is as it was.
func (n *Node) Claim(request radio.Request, listener radio.Listener) (radio.Device, error) {
	cards, err := n.offered()
	if err != nil {
		return nil, err
	}
	at := slices.IndexFunc(cards, func(c card) bool { return request.Name == "" || c.is(request.Name) })
	if at < 0 {
		return nil, n.noSuchRadio(request.Name, cards)
	}
	c := cards[at]
	name := cmp.Or(n.config.Attach, c.label())
	if obstacle := n.obstacle(c); obstacle != nil {
		return nil, fmt.Errorf("%s: %w", name, obstacle)
	}
	d := &device{Node: n, card: c, habits: n.habitsOf(c)}
	if err := d.claim(request, listener); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	n.held[c.Name] = d
	return d, nil
}

func (n *Node) noSuchRadio(name string, offered []card) error {
	if len(offered) > 0 {
		return fmt.Errorf("the agent has no radio %s, only %s", name, strings.Join(labels(offered), " and "))
	}
	wanted := cmp.Or(n.config.Attach, strings.Join(n.config.Radios, " or "))
	if wanted == "" {
		return errors.New("there is no radio: run airloop-agent doctor")
	}
	return fmt.Errorf("there is no radio %s: run airloop-agent doctor", wanted)
}
