package nl80211

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"github.com/mdlayher/wifi"

	"github.com/airloop/airloop/radio"
)

// A Node is this machine's radios. It must be used from one goroutine, or as [Node.Blocks] says.
type Node struct {
	config      Config
	conn        conn
	wifi        discovery
	system      system
	learntByPHY map[string]*learntQuirks
	held        map[string]*device // the claimed ones, by phy
}

var errNoWireless = errors.New("this kernel has no wireless driver loaded")

// Open connects to the kernel. It changes nothing.
func Open(config Config) (*Node, error) {
	if _, known := setupInterfaces[config.Setup]; !known && config.Setup != "" {
		return nil, fmt.Errorf("there is no setup %q, only %s and %s", config.Setup, AccessPoint, AdHoc)
	}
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
		config:      config,
		conn:        c,
		wifi:        d,
		system:      s,
		learntByPHY: map[string]*learntQuirks{},
		held:        map[string]*device{},
	}
}

// Close disconnects. Devices must have been restored.
func (n *Node) Close() error { return errors.Join(n.conn.Close(), n.wifi.Close()) }

// Blocks reports that the node's methods, and those that set and read its devices, wait for the kernel.
// They may therefore be called from a second goroutine, one at a time, while the first sends frames
// and runs what is posted. A listener may then be called until Restore has returned.
func (*Node) Blocks() bool { return true }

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
	use := n.plannedUse(c, n.idleFrequency(c))
	can := n.capabilities(use)
	if i := c.find(can.Name); i != nil && c.inNetwork(i) {
		r, _ := n.conn.read(i.Index)
		can.IdlePower = use.believedPower(r)
	}
	if obstacle := n.obstacle(c); obstacle != nil {
		can.Unusable = obstacle.Error()
	}
	return can
}

// idleFrequency is an attached interface's, or else the one that a claim would choose.
func (n *Node) idleFrequency(c card) int {
	if attached := c.find(n.config.Attach); attached != nil {
		return c.frequencyOf(attached)
	}
	return c.defaultChannel().Megahertz()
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
	d := &device{Node: n, use: use{card: c}, learnt: n.learntQuirksOf(c)}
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
