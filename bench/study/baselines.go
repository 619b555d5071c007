package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// The baselines have nothing to settle, so short runs do.
var shortRun = []string{"allocator=", "duration=4s", "measure_from=1s"}

// bestFlood has every node recode all the time, at the best of four bit rates.
func bestFlood(l airLayout) (best float64) {
	for _, rate := range []string{"6Mbps", "12Mbps", "24Mbps", "54Mbps"} {
		overrides := append([]string{"flows.multicast.relays=all", "radio.rate=" + rate}, shortRun...)
		best = max(best, runAir(l, overrides...).worst)
	}
	return best
}

// bestUnicastTree forwards acknowledged frames, first in and first out, along the paths
// of least expected transmission time. It is given the true links, each link's best bit
// rate, and the best of four offered rates.
func bestUnicastTree(l airLayout) (best float64) {
	e := parse(l.text)
	tree := shortestPaths(e)
	var links, paths []string
	for _, receiver := range e.Flows[0].Receivers {
		path := []string{e.Nodes[receiver.Node].Name}
		for node := receiver.Node; node != e.Flows[0].Source; node = tree[node].parent {
			hop := tree[node]
			from, to := e.Nodes[hop.parent].Name, e.Nodes[node].Name
			path = append(path, from)
			link := fmt.Sprintf("{from: %s, to: %s, rate: %dMbps}", from, to, hop.rate/radio.Mbps)
			if !slices.Contains(links, link) {
				links = append(links, link)
			}
		}
		slices.Reverse(path)
		paths = append(paths, yamlList(path))
	}
	for _, load := range []float64{0.25, 0.4, 0.6, 0.9} {
		overrides := []string{
			"links=" + yamlList(links),
			"flows.multicast.transport=multirate",
			"flows.multicast.paths=" + yamlList(paths),
			fmt.Sprintf("flows.multicast.rate=%.0fpps", load*l.optimum),
			"scheduler.policy=fifo",
		}
		best = max(best, runAir(l, append(overrides, shortRun...)...).worst)
	}
	return best
}

func yamlList(items []string) string {
	return "[" + strings.Join(items, ", ") + "]"
}

// A treeHop is the last hop on the way from the source to a node.
type treeHop struct {
	parent  int
	rate    radio.BitRate
	seconds float64 // from the source
}

// shortestPaths returns each node's last hop on its path of least expected transmission time, by Bellman-Ford.
func shortestPaths(e *spec.Experiment) []treeHop {
	flow := e.Flows[0]
	frameBytes := protocol.HeaderSize + transport.PlainHeaderSize + flow.PacketSize
	truth := emulator.NewTruth(e)
	settings := emulator.StartingSettings(e)
	var deliveries [][][]float64
	for from := range e.Nodes {
		deliveries = append(deliveries, truth.Broadcasts(settings, from, mac.Rates, frameBytes))
	}
	tree := slices.Repeat([]treeHop{{seconds: math.Inf(1)}}, len(e.Nodes))
	tree[flow.Source].seconds = 0
	for range e.Nodes {
		for from := range e.Nodes {
			for i, rate := range mac.Rates {
				backoff := mac.MeanBackoff(mac.DefaultWindow, mac.Slot)
				attempt := mac.UnicastTime(frameBytes, rate, backoff).Seconds()
				for to, delivery := range deliveries[from][i] {
					if seconds := tree[from].seconds + attempt/delivery; seconds < tree[to].seconds {
						tree[to] = treeHop{parent: from, rate: rate, seconds: seconds}
					}
				}
			}
		}
	}
	return tree
}
