package main

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/transport"
)

// bodyBytes gives ns-3's frames the length of airloop's, which have headers of their own before the payload.
const bodyBytes = protocol.HeaderSize + transport.PlainHeaderSize + payloadBytes

// peerInput is the scenario as peer/scenario.h reads it.
func (s scenario) peerInput(seed int) string {
	var text strings.Builder
	r := s.radio
	fmt.Fprintln(&text, "radio", r.standard, r.width, r.streams, r.aggregation, r.rts)
	fmt.Fprintln(&text, "run", bodyBytes, s.warmUp().Seconds(), s.measured.Seconds(), seed)
	for _, node := range s.network.nodes {
		fmt.Fprintln(&text, "node", node.x, node.y, node.mode, node.ssid, cmp.Or(node.rate, r.rate))
	}
	for _, flow := range s.network.flows {
		fmt.Fprintln(&text, "flow", flow.source, flow.receiver)
	}
	return text.String()
}

// runNS3 returns the packets a second that all receivers get together.
//
// With some seeds, ns-3 3.37 aborts because a radio starts an acknowledgement while it is
// sending. The next seed is then taken.
func runNS3(s scenario, o options) (float64, error) {
	const spareSeeds = 4
	for seed := o.seed; ; seed++ {
		packets, err := runPeer(s.peerInput(seed), o)
		if err == nil || seed == o.seed+spareSeeds || !strings.Contains(err.Error(), "Invalid WifiPhy state") {
			return packets, err
		}
		log.Printf("%s: ns-3 aborted with seed %d, so it gets the next", s.name, seed)
	}
}

func runPeer(input string, o options) (float64, error) {
	cached := filepath.Join(o.cache, fmt.Sprintf("%x", sha256.Sum256([]byte(input))))
	if o.cache != "" {
		if out, err := os.ReadFile(cached); err == nil {
			return parseFigure(out)
		}
	}
	out, err := output(peerCommand(input, o))
	if err != nil {
		return 0, err
	}
	if o.cache != "" {
		if err := os.WriteFile(cached, out, 0o644); err != nil {
			return 0, err
		}
	}
	return parseFigure(out)
}

func peerCommand(input string, o options) *exec.Cmd {
	command := exec.Command(filepath.Join(o.bin, "tools", "ns3-scenario"))
	command.Stdin = strings.NewReader(input)
	return command
}

func parseFigure(out []byte) (float64, error) {
	return strconv.ParseFloat(strings.TrimSpace(string(out)), 64)
}
