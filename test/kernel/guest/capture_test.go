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
	r := startRun(t, `
duration: 3s
nodes: [n0, n1]
radio: {channel: 1, rate: 12Mbps}
capture: all
flows: {news: {transport: broadcast, source: n0, receivers: n1, rate: 20pps, packet_size: 100B, start: 500ms, stop: 2s}}
`)
	s := r.summary(t)
	delivered := *s.Flows["news"].Receivers["n1"].Delivered
	if delivered < 25 || len(s.Warnings) > 0 {
		t.Fatalf("%d packets arrived, and the run warns %q", delivered, s.Warnings)
	}
	// On a slow machine the last frames come after the flow has stopped at n1. Those are captured, but not delivered.
	const offered = 31 // at most, in 1.5 s
	frames := fmt.Sprintf("%d-%d", delivered, offered)
	const named = `airloop.flow == "news" && airloop.sender == "n0" && radiotap.datarate == 12 && `
	r.exportCapture(t, "n0", map[string]string{named + "frame.packet_flags_direction == 2": frames})
	r.exportCapture(t, "n1", map[string]string{
		named + "frame.packet_flags_direction == 1 && radiotap.channel.freq == 2412 && radiotap.dbm_antsignal": frames,
	})
	awaitRestored(t)
}
