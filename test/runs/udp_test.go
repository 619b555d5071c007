package runs

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/udp"
	"github.com/airloop/airloop/internal/testbed"
	"github.com/airloop/airloop/internal/testbed/emulation"
)

func socket(t *testing.T) *net.UDPConn {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

func TestDatagramsArriveWholeAndInOrder(t *testing.T) {
	t.Parallel()
	for _, transport := range []string{"coded", "multirate", "elastic", "multipath"} {
		t.Run(transport, func(t *testing.T) {
			t.Parallel()
			in, out := socket(t), socket(t)
			in.Close()
			tr := newTrial(t, line, "duration=1h", "links.0.delivery=0.95", "links.1.delivery=0.95", "links.2.delivery=0.95",
				fmt.Sprintf(`flows.m={transport: %s, source: n1, receivers: n4, packet_size: 300B, udp_in: "%v", udp_out: "%v"}`, transport, in.LocalAddr(), out.LocalAddr()))
			begun := make(chan struct{})
			begin := sync.OnceFunc(func() { close(begun) })
			tr.Record = func(rows []results.Row) error {
				if slices.ContainsFunc(rows, func(r results.Row) bool { return r.Metric == metric.Sent.Name && r.Node == "n1" }) {
					begin()
				}
				return nil
			}
			ctx, interrupt := context.WithCancel(t.Context())
			ended := make(chan error, 1)
			go func() { ended <- testbed.RunEmulated(ctx, tr.Job, emulation.Allowed{UDP: udp.Loopback}); begin() }()
			<-begun

			const count = 60
			out.WriteTo(make([]byte, 301), in.LocalAddr())
			for i := range count {
				out.WriteTo(slices.Repeat([]byte{byte(i)}, 5*(i+1)), in.LocalAddr())
			}
			out.SetReadDeadline(time.Now().Add(time.Minute))
			buffer := make([]byte, 1000)
			for i := range count {
				if n, err := out.Read(buffer); err != nil || !slices.Equal(buffer[:n], slices.Repeat([]byte{byte(i)}, 5*(i+1))) {
					t.Errorf("datagram %d is %v, %v", i, buffer[:max(n, 0)], err)
					break
				}
			}
			interrupt()
			if err := <-ended; err != nil || !strings.Contains(fmt.Sprint(tr.Summary.Warnings), "300B, were dropped: 1") {
				t.Errorf("%v, with warnings %q", err, tr.Summary.Warnings)
			}
		})
	}
}

func TestSocketsNeedTheOperatorsLeave(t *testing.T) {
	t.Parallel()
	rules, err := udp.ParseRules([]string{"127.0.0.1:9", "127.0.1.0/24"})
	if err != nil {
		t.Fatal(err)
	}
	free := socket(t)
	free.Close()
	for flow, want := range map[string]string{
		`udp_in: "127.0.0.1:10"`: "n1: flow m: udp_in: the node's operator has not allowed 127.0.0.1:10",
		fmt.Sprintf(`udp_in: "127.0.0.1:%d", udp_out: "127.0.0.2:9"`, free.LocalAddr().(*net.UDPAddr).Port): "n4: flow m: udp_out: the node's operator has not allowed 127.0.0.2:9",
	} {
		tr := newTrial(t, line, "flows.m={transport: coded, source: n1, receivers: n4, "+flow+"}")
		own, _ := udp.ParseRules([]string{free.LocalAddr().String()})
		if err := testbed.RunEmulated(t.Context(), tr.Job, emulation.Allowed{UDP: append(own, rules...)}); err != nil || !strings.HasPrefix(tr.Summary.Error, want) {
			t.Errorf("got %q, %v, want %q", tr.Summary.Error, err, want)
		}
	}
}
