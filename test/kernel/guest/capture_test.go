//go:build guest

package guest

import (
	"fmt"
	"testing"
)

// exportCapture hands a node's capture to the host, which has tshark. That holds each
// of the display filters to a number of frames, or to "some".
func (r run) exportCapture(t *testing.T, node string, counts map[string]string) {
	encoded := sh(t, "gzip <"+r.folder+"/captures/"+node+".pcapng | base64 -w 0")
	fmt.Println("guest capture", encoded)
	for filter, count := range counts {
		fmt.Println("guest expects", count, filter)
	}
}

func TestAMonitorCapturesWhatItsRadioSendsAndHears(t *testing.T) {
	startController(t)
	startAgents(t, 2)
	// An event stops only the source. After the flow's own stop, a late frame would be captured but not delivered.
	r := startRun(t, `
duration: 3s
nodes: [n0, n1]
radio: {channel: 1, rate: 12Mbps}
capture: all
flows: {news: {transport: broadcast, source: n0, receivers: n1, rate: 20pps, packet_size: 100B, start: 500ms}}
events: [{at: 2s, stop: news}]
`)
	s := r.summary(t)
	delivered := *s.Flows["news"].Receivers["n1"].Delivered
	if delivered < 25 || len(s.Warnings) > 0 {
		t.Fatalf("%d packets arrived, and the run warns %q", delivered, s.Warnings)
	}
	const named = `airloop.flow == "news" && airloop.sender == "n0" && radiotap.datarate == 12 && `
	r.exportCapture(t, "n0", map[string]string{named + "frame.packet_flags_direction == 2": fmt.Sprint(delivered)})
	r.exportCapture(t, "n1", map[string]string{
		named + "frame.packet_flags_direction == 1 && radiotap.channel.freq == 2412 && radiotap.dbm_antsignal": fmt.Sprint(delivered),
	})
	awaitRestored(t)
}
