package chunked_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/chunked"
	"github.com/airloop/airloop/internal/transport/transporttest"
	"pgregory.net/rapid"
)

// chain is a server, a router and a client. Its flow and its last wire have more keys.
func chain(t *testing.T, lastWire, flow string) (*transporttest.Network, *transporttest.Controller) {
	return startWithController(t, fmt.Sprintf(`
duration: 60s
nodes: [server, router, client]
wires:
  - {between: [server, router], capacity: 4000pps, delay: 2ms}
  - {between: [router, client], capacity: 1000pps, %s}
flows: {f: {transport: chunked, source: server, receivers: client, packet_size: 100B, chunk_size: 1kB, %s}}
`, lastWire, flow))
}

func startWithController(t *testing.T, file string) (*transporttest.Network, *transporttest.Controller) {
	network := transporttest.New(t, file, &chunked.Descriptor)
	half := network.StartController(chunked.Descriptor.Family)
	network.Start()
	return network, half
}

func chunkCounts(flow *transporttest.Flow) chunked.ChunkCounts {
	own, some := flow.Counts().Own.(chunked.Counts)
	if !some {
		return chunked.ChunkCounts{}
	}
	return *own.Chunks
}

func checkWhole(t *testing.T, flow *transporttest.Flow, bytes int64) {
	t.Helper()
	if sink := flow.Sink; sink.Bytes != bytes || sink.Corrupt != 0 || sink.Completed == 0 {
		t.Fatalf("%d of %d bytes came, and %d corrupt packets", sink.Bytes, bytes, sink.Corrupt)
	}
}

func TestLossIsRepairedOnTheHopWhereItHappens(t *testing.T) {
	network, _ := chain(t, "loss: 0.2", "size: 200kB")
	network.Advance(20 * time.Second)
	checkWhole(t, network.Flow("f", "client"), 200_000)
	if resent := chunkCounts(network.Flow("f", "server")).Resent; resent != 0 {
		t.Errorf("the server sent %d packets again, on a wire that loses none", resent)
	}
	// Each of 2000 packets takes 1/0.8 tries.
	if resent := chunkCounts(network.Flow("f", "router")).Resent; resent < 420 || resent > 580 {
		t.Errorf("the router sent %d packets again, want about 500", resent)
	}
}

func TestAnySizeArrivesWhole(t *testing.T) {
	for _, size := range []int64{1, 99, 100, 101, 999, 1000, 1001, 4321} {
		network, _ := chain(t, "loss: 0.1", fmt.Sprintf("size: %dB, files: 3", size))
		network.Advance(5 * time.Second)
		checkWhole(t, network.Flow("f", "client"), 3*size)
	}
}

func TestTheNetworkStoresForAReceiverThatIsAway(t *testing.T) {
	network, _ := chain(t, "delay: 1ms", "size: 100kB, start: 3s")
	network.Node("client").IsDown = true
	network.Advance(8 * time.Second)
	router := network.Flow("f", "router")
	if held := chunkCounts(router); held.Stored != 100 || held.StoredBytes != 100_000 {
		t.Fatalf("the router counts %+v", held)
	}

	network.Node("server").IsDown = true
	network.Node("client").IsDown = false
	network.Advance(10 * time.Second)
	checkWhole(t, network.Flow("f", "client"), 100_000)
	if left := chunkCounts(router).StoredBytes; left != 0 {
		t.Errorf("%d bytes are still stored", left)
	}
}

func TestAServerSendsNoMoreThanTheNetworkWillStore(t *testing.T) {
	network, _ := chain(t, "delay: 1ms", "size: 100kB, start: 3s, storage: 20kB, receiver_window: 20kB")
	network.Node("client").IsDown = true
	network.Advance(8 * time.Second)
	if held := chunkCounts(network.Flow("f", "router")); held.StoredBytes != 20_000 || held.Dropped != 0 {
		t.Errorf("the router counts %+v", held)
	}
}

func TestNotificationsHoldAServerNearItsBottleneck(t *testing.T) {
	network, _ := chain(t, "delay: 1ms", "reliability: nack")
	network.Advance(5 * time.Second)
	if rate := network.Rates(5*time.Second, network.Flow("f", "client"))[0]; rate < 900 || rate > 1000 {
		t.Errorf("%v packets a second cross a wire of 1000", rate)
	}
	if allowed := chunkCounts(network.Flow("f", "server")).Allowed; allowed < 700 || allowed > 1400 {
		t.Errorf("the server is allowed %v packets a second", allowed)
	}
}

const star = `
duration: 20s
measure_from: 0s
nodes: [server, router, one, two]
wires:
  - {between: [server, router], capacity: 1000pps}
  - {between: [router, one], capacity: 1000pps}
  - {between: [router, two], capacity: 1000pps}
flows: {f: {transport: chunked, source: server, receivers: [one, two], packet_size: 100B, size: 100kB}}
`

func TestAMulticastCrossesEachWireOnce(t *testing.T) {
	network, _ := startWithController(t, star)
	fromServer := 0
	network.Lose = func(sent transporttest.Transmission) bool {
		if sent.Sender == 0 {
			fromServer += sent.Payload
		}
		return false
	}
	network.Advance(5 * time.Second)
	checkWhole(t, network.Flow("f", "one"), 100_000)
	checkWhole(t, network.Flow("f", "two"), 100_000)
	if fromServer != 100_000 {
		t.Errorf("the server sent %d bytes", fromServer)
	}
}

func TestAFetchIsServedByTheNearestCopy(t *testing.T) {
	network, _ := startWithController(t, `
duration: 20s
nodes: [server, near, far]
wires: [{between: [server, near], capacity: 1000pps}, {between: [near, far], capacity: 1000pps}]
flows:
  first: {transport: chunked, source: server, receivers: near, size: 50kB}
  later: {transport: chunked, fetch: first, receivers: far, start: 5s}
`)
	network.Advance(10 * time.Second)
	far := network.Flow("later", "far")
	checkWhole(t, far, 50_000)
	if counts := chunkCounts(far); counts.Server != "near" || counts.Hops != 50 {
		t.Errorf("50 packets came from %s, in %d hops", counts.Server, counts.Hops)
	}
}

func TestNoFrameUpsetsANode(t *testing.T) {
	network, _ := chain(t, "delay: 1ms", "size: 10kB")
	network.Advance(time.Second)
	router := network.Flow("f", "router")
	small := rapid.SliceOfN(rapid.ByteRange(0, 9), 0, 30)
	rapid.Check(t, func(t *rapid.T) {
		body := rapid.OneOf(small, rapid.SliceOf(rapid.Byte())).Draw(t, "body")
		router.Receive(0, router.PortTo(0), body)
		network.Advance(time.Millisecond)
	})
	if router.Drops.Dropped == 0 {
		t.Error("none was counted as malformed")
	}
}

func TestWhatAFullStoreDropsComesAgainFromTheServer(t *testing.T) {
	network, _ := chain(t, "delay: 1ms", "size: 300kB, storage: 10kB")
	network.Advance(time.Second)
	network.Node("client").IsDown = true
	network.Advance(5 * time.Second)
	if held := chunkCounts(network.Flow("f", "router")); held.StoredBytes != 10_000 || held.Dropped == 0 {
		t.Errorf("the router counts %+v", held)
	}
	network.Node("client").IsDown = false
	network.Advance(30 * time.Second)
	checkWhole(t, network.Flow("f", "client"), 300_000)
}

func TestTheSummaryAddsUpEachLifeOfAnAgent(t *testing.T) {
	_, half := chain(t, "delay: 1ms", "size: 1kB")
	half.Summary.Flows = map[string]*results.Flow{"f": {}}
	reports := []struct {
		resent int
		afresh bool
	}{{resent: 3}, {resent: 5}, {resent: 1, afresh: true}, {resent: 2}}
	for _, r := range reports {
		report := new(protocol.Report)
		text := fmt.Appendf(nil, `{"version":1,"total":{"f":{"chunks":{"resent_packets":%d}}}}`, r.resent)
		if err := protocol.Decode(text, report); err != nil {
			t.Fatal(err)
		}
		half.Reported(transport.Report{Report: report, Node: 1, Afresh: r.afresh})
	}
	half.Summarise()
	if got := half.Summary.Flows["f"].Chunks.Resent; got != 5+2 {
		t.Errorf("%d packets were sent again, want 7", got)
	}
}
