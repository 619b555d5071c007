package nl80211

import (
	"fmt"
	"slices"

	"github.com/mdlayher/wifi"
)

// An obstacle keeps a card from being claimed.
type obstacle struct{ what, fix string }

func (o *obstacle) Error() string { return o.what + ": " + o.fix }

// obstacle returns nil for a card that can be claimed.
func (n *Node) obstacle(c card) *obstacle {
	switch c.blocked() {
	case "hard":
		return &obstacle{
			what: "it is switched off by hardware (rfkill)",
			fix:  "turn on its switch, or enable it in the BIOS",
		}
	case "soft":
		return &obstacle{what: "it is switched off by rfkill", fix: "run rfkill unblock wifi"}
	}
	if attached := c.find(n.config.Attach); attached != nil {
		return obstacleToAttaching(c, attached)
	}
	return n.obstacleToTakingOver(c)
}

func obstacleToAttaching(c card, i *wifi.Interface) *obstacle {
	if !isUp(c.files, i.Name) {
		return &obstacle{what: "it is down", fix: "bring it up and join a network, or leave out --attach"}
	}
	if !c.inNetwork(i) {
		return &obstacle{what: "it is in no network, where a power has no effect", fix: "join one, or leave out --attach"}
	}
	return nil
}

func (n *Node) obstacleToTakingOver(c card) *obstacle {
	if control := n.controlInterface(); control != "" && c.carries(control) {
		return &obstacle{
			what: "it carries the agent's own control connection, on " + control,
			fix:  "use another radio, or --attach to leave this one in its network",
		}
	}
	for _, i := range c.ownersInterfaces() {
		if c.inNetwork(i) {
			return &obstacle{
				what: fmt.Sprintf("%s is in a network, in %s mode", i.Name, i.Type),
				fix:  fmt.Sprintf("use --attach %s to leave it there, or take it down first", i.Name),
			}
		}
	}
	for _, mode := range []wifi.InterfaceType{wifi.InterfaceTypeAP, wifi.InterfaceTypeMonitor} {
		if !slices.Contains(c.SupportedIftypes, mode) {
			return &obstacle{
				what: fmt.Sprintf("its driver has no %s mode", mode),
				fix:  "join an ad hoc network with it, and use --attach " + c.label(),
			}
		}
	}
	return nil
}

// controlInterface names the interface of the connection that must stay up, or is "".
func (n *Node) controlInterface() string {
	if n.config.Control == nil {
		return ""
	}
	return n.system.interfaceWith(n.config.Control())
}
