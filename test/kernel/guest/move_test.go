//go:build guest

package guest

import (
	"fmt"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
)

const pingInterval = 50 * time.Millisecond

// pingReplies finds in ping's output the last request that was answered, and the longest gap between two that were.
// Both are given as times, going by the requests' numbers.
func pingReplies(t *testing.T, output string) (last, longestGap time.Duration) {
	for _, match := range regexp.MustCompile(`seq=(\d+)`).FindAllStringSubmatch(output, -1) {
		number, err := strconv.Atoi(match[1])
		check(t, err)
		sentAt := time.Duration(number) * pingInterval
		longestGap = max(longestGap, sentAt-last)
		last = sentAt
	}
	return last, longestGap
}

func TestNetworksMoveToAnotherChannel(t *testing.T) {
	startNodesApart(t)
	for _, c := range []struct {
		mode   string // of n0
		keys   string // of both radios
		event  string // comes before the move
		window int    // that n0 should end with, or 0
	}{
		{
			mode:   "ap",
			keys:   "mode: station, standard: n, passphrase: " + passphrase,
			event:  "{at: 500ms, node: n0, cw: 63},",
			window: 63,
		},
		{mode: "adhoc", keys: "mode: adhoc"},
	} {
		t.Run(c.mode, func(t *testing.T) {
			sh(t, "dmesg -c")
			r := startRun(t, fmt.Sprintf(`
duration: 3s
nodes: {n0: {mode: %s}, n1: {}}
radio: {%s, address: "10.0.0.{index}/24", country: US, channel: 1, power: 12dBm}
apps:
  ping: {node: n1, command: [ping, -i, %g, "{address:n0}"]}
events: [%s {at: 1s, nodes: [n0, n1], channel: 40}]
`, c.mode, c.keys, pingInterval.Seconds(), c.event))
			shows(t, "iw dev airloop0 info", `(?s)channel 40 .*txpower 12.00 dBm`)
			if c.window > 0 {
				// The driver logs each window that it is given. The last for best effort must not be hostapd's.
				shows(t, "dmesg | grep 'phy0: .*queue=2' | tail -n 1", fmt.Sprintf("cw_min=%d ", c.window))
			}

			s := r.summary(t)
			for _, node := range []string{"n0", "n1"} {
				if channel := setting.Channel.Of(s.Nodes[node].Settings); channel != 40 {
					t.Errorf("%s ends on channel %d", node, channel)
				}
			}
			if window := setting.ContentionWindow.Of(s.Nodes["n0"].Settings); window != c.window {
				t.Errorf("n0 ends with the window %d", window)
			}
			output := sh(t, "cat "+r.folder+"/apps/ping/*")
			last, longestGap := pingReplies(t, output)
			t.Logf("the longest gap between replies is %v, and the run warns %q", longestGap, s.Warnings)
			if last < 2*time.Second {
				t.Errorf("ping said %s", output)
			}
			awaitRestored(t)
		})
	}
}
