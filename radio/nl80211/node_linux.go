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
	held   map[string]*device // likewise
}

// habits are what a driver has turned out to do, which no listing says.
type habits struct {
	noPower, noWindow string
	zeroIsAutomatic   bool
}

var errNoWireless = errors.New("this kernel has no wireless driver loaded")

// Open connects to the kernel. It changes nothing.
func Open(config Config) (*Node, error) {
	c, err := genetlink.Dial(nil)
	if err != nil {
		return nil, fmt.Errorf("open generic netlink: %w", bare(err))
	}
	_ = c.SetOption(netlink.ExtendedAcknowledge, true) // older kernels give no reasons
	requests, err := newConn(c)
	var client *wifi.Client
	if err == nil {
		client, err = wifi.New()
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = errNoWireless
	}
	if err != nil {
		c.Close()
		return nil, fmt.Errorf("open nl80211: %w", err)
	}
	return newNode(config, requests, client, linux{}), nil
}

func newNode(config Config, c conn, d discovery, s system) *Node {
	return &Node{config: config, conn: c, wifi: d, system: s, habits: map[string]*habits{}, held: map[string]*device{}}
}

// Close disconnects. Devices must have been restored.
func (n *Node) Close() error { return errors.Join(n.conn.Close(), n.wifi.Close()) }

func (n *Node) habitsOf(c card) *habits {
	if n.habits[c.Name] == nil {
		n.habits[c.Name] = new(habits)
	}
	return n.habits[c.Name]
}

// offered lists the cards that the configuration allows, the usable ones first.
func (n *Node) offered() ([]card, error) {
	cards, err := n.cards()
	cards = slices.DeleteFunc(cards, func(c card) bool {
		if n.config.Attach != "" {
			return c.find(n.config.Attach) == nil
		}
		return len(n.config.Radios) > 0 && !slices.ContainsFunc(n.config.Radios, c.is)
	})
	var usable, rest []card
	for _, c := range cards {
		if n.obstacle(c) == nil {
			usable = append(usable, c)
		} else {
			rest = append(rest, c)
		}
	}
	return append(usable, rest...), err
}

// Radios lists what can be known without changing anything, the usable ones first.
func (n *Node) Radios() []radio.Capabilities {
	cards, _ := n.offered()
	var radios []radio.Capabilities
	for _, c := range cards {
		if d := n.held[c.Name]; d != nil {
			radios = append(radios, d.Capabilities())
			continue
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
		radios = append(radios, can)
	}
	return radios
}

func (n *Node) capabilities(c card, megahertz int) radio.Capabilities {
	habits := n.habitsOf(c)
	can := radio.Capabilities{
		Name: c.label(), PHY: c.Name, Driver: c.driver(), Address: c.address(), Queue: queueLength,
		MaxWindow: mac.MaxWindow, Slot: mac.Slot, NoPower: habits.noPower, NoWindow: habits.noWindow,
	}
	if attached := c.find(n.config.Attach); attached != nil {
		can.Name = attached.Name
		copy(can.Address[:], attached.HardwareAddr)
		can.MaxFrame, _ = strconv.Atoi(readLine(c.files, "sys/class/net/"+attached.Name+"/mtu"))
		if attached.Type != wifi.InterfaceTypeAP && attached.Type != wifi.InterfaceTypeP2PGroupOwner {
			can.NoWindow = fmt.Sprintf("the kernel sets a window only on an access point, and %s is in %s mode", attached.Name, attached.Type)
			can.NoFrameRate = networkChoosesRate
		}
	} else {
		can.Channels = c.channels()
		for _, mode := range []radio.Mode{radio.AdHoc, radio.Mesh} {
			if slices.Contains(c.SupportedIftypes, interfaceTypes[mode]) {
				can.Modes = append(can.Modes, mode)
			}
		}
	}
	limit := c.powerLimit(megahertz)
	if most := n.config.MaxPower; most != nil && (limit == nil || *most < *limit) {
		limit, can.Capped = most, true
	}
	if limit != nil {
		can.PowerRange = &radio.PowerRange{Max: *limit}
		if habits.zeroIsAutomatic {
			can.PowerRange.Min = min(1, *limit)
		}
	}
	return can
}

// An obstacle keeps a card from being claimed.
type obstacle struct{ what, fix string }

func (o *obstacle) Error() string { return o.what + ": " + o.fix }

func (n *Node) obstacle(c card) *obstacle {
	switch c.blocked() {
	case "hard":
		return &obstacle{"it is switched off by hardware (rfkill)", "turn on its switch, or enable it in the BIOS"}
	case "soft":
		return &obstacle{"it is switched off by rfkill", "run rfkill unblock wifi"}
	}
	if attached := c.find(n.config.Attach); attached != nil {
		if !isUp(c.files, attached.Name) {
			return &obstacle{"it is down", "bring it up and join a network, or leave out --attach"}
		} else if !c.inNetwork(attached) {
			return &obstacle{"it is in no network, where a power has no effect", "join one, or leave out --attach"}
		}
		return nil
	}
	if control := n.controlInterface(); control != "" && c.carries(control) {
		return &obstacle{"it carries the agent's own control connection, on " + control, "use another radio, or --attach to leave this one in its network"}
	}
	for _, i := range c.theirs() {
		if c.inNetwork(i) {
			return &obstacle{
				fmt.Sprintf("%s is in a network, in %s mode", i.Name, i.Type),
				fmt.Sprintf("use --attach %s to leave it there, or take it down first", i.Name),
			}
		}
	}
	for _, mode := range []wifi.InterfaceType{wifi.InterfaceTypeAP, wifi.InterfaceTypeMonitor} {
		if !slices.Contains(c.SupportedIftypes, mode) {
			return &obstacle{fmt.Sprintf("its driver has no %s mode", mode), "join an ad hoc network with it, and use --attach " + c.label()}
		}
	}
	return nil
}

func (n *Node) controlInterface() string {
	if n.config.Control == nil {
		return ""
	}
	return n.system.holder(n.config.Control())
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
	if len(offered) == 0 {
		wanted := cmp.Or(n.config.Attach, strings.Join(n.config.Radios, " or "))
		return fmt.Errorf("there is no radio%s: run airloop-agent doctor", strings.TrimRight(" "+wanted, " "))
	}
	var names []string
	for _, c := range offered {
		names = append(names, c.label())
	}
	return fmt.Errorf("the agent has no radio %s, only %s", name, strings.Join(names, " and "))
}
