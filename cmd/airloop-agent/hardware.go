package main

import (
	"fmt"
	"log/slog"

	"github.com/airloop/airloop/radio"
	"github.com/airloop/airloop/radio/nl80211"
)

// hardware is the node's radios, once the kernel has a wireless driver. Until
// then there are none, and the node can still have wires.
type hardware struct {
	config  nl80211.Config
	log     *slog.Logger
	node    *nl80211.Node
	trouble error // the last, so that it is logged once
}

// tend looks for a driver, and restores whatever is still to be restored.
func (h *hardware) tend() {
	var err error
	if h.node == nil {
		h.node, err = nl80211.Open(h.config)
	}
	if err == nil {
		var restored []string
		if restored, err = h.node.Recover(); restored != nil {
			h.log.Warn("restored what an earlier agent left changed", "radios", restored)
		}
	}
	if err != nil && fmt.Sprint(err) != fmt.Sprint(h.trouble) {
		h.log.Warn("trouble with the radios", "cause", err)
	}
	h.trouble = err
}

func (h *hardware) Radios() []radio.Capabilities {
	if h.node == nil {
		return nil
	}
	return h.node.Radios()
}

func (h *hardware) Claim(request radio.Request, listener radio.Listener) (radio.Device, error) {
	if h.node == nil {
		return nil, h.trouble
	}
	return h.node.Claim(request, listener)
}

func (h *hardware) close() {
	if h.node != nil {
		h.node.Close()
	}
}
