package nl80211

import (
	"fmt"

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
	u := n.plannedUse(c, 0)
	if why := n.whyNoCap(u); why != "" {
		return &obstacle{
			what: "it cannot be kept to --max-power: " + why,
			fix:  "use another radio, or give up that limit",
		}
	}
	if u.attached {
		return obstacleToAttaching(c, u.iface)
	}
	return n.obstacleToTakingOver(u)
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

func (n *Node) obstacleToTakingOver(u use) *obstacle {
	c := u.card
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
	if u.setup == "" && c.modes(u.driver) == nil {
		return n.noSetup(c, u.driver)
	}
	return nil
}

// noSetup says why no Setup works with a card.
func (n *Node) noSetup(c card, d driver) *obstacle {
	attach := "join a network with it, and use --attach " + c.label()
	switch {
	case d.keepsItsInterface.exists():
		return &obstacle{what: d.keepsItsInterface.what, fix: attach}
	case n.config.Setup != "":
		what := fmt.Sprintf("its driver lacks a mode that --setup %s needs", n.config.Setup)
		return &obstacle{what: what, fix: "leave that out"}
	case c.supports(wifi.InterfaceTypeAP):
		return &obstacle{what: "its driver has no ad hoc mode, and no monitor mode to go beside an access point", fix: attach}
	}
	return &obstacle{what: "its driver has neither an ad hoc nor an access point mode", fix: attach}
}

// controlInterface names the interface of the connection that must stay up, or is "".
func (n *Node) controlInterface() string {
	if n.config.Control == nil {
		return ""
	}
	return n.system.interfaceWith(n.config.Control())
}
