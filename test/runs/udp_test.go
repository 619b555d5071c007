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
			tr := newTrial(t, line, "duration=1h",
				"links.0.delivery=0.95", "links.1.delivery=0.95", "links.2.delivery=0.95",
				fmt.Sprintf("flows.m={transport: %s, source: n1, receivers: n4, packet_size: 300B}", transport),
				fmt.Sprintf("flows.m.udp_in=%q", in.LocalAddr()),
				fmt.Sprintf("flows.m.udp_out=%q", out.LocalAddr()))
			begun := make(chan struct{})
			begin := sync.OnceFunc(func() { close(begun) })
			sentBySource := func(r results.Row) bool { return r.Metric == metric.Sent.Name && r.Node == "n1" }
			tr.Record = func(rows []results.Row) error {
				if slices.ContainsFunc(rows, sentBySource) {
					begin()
				}
				return nil
			}
			ctx, interrupt := context.WithCancel(t.Context())
			ended := make(chan error, 1)
			go func() {
				ended <- testbed.RunEmulated(ctx, tr.Job, emulation.Allowed{UDP: udp.Loopback})
				begin()
			}()
			<-begun

			const count = 60
			datagram := func(i int) []byte { return slices.Repeat([]byte{byte(i)}, 5*(i+1)) }
			out.WriteTo(make([]byte, 301), in.LocalAddr()) // one byte too long for a packet
			for i := range count {
				out.WriteTo(datagram(i), in.LocalAddr())
			}
			out.SetReadDeadline(time.Now().Add(time.Minute))
			buffer := make([]byte, 1000)
			for i := range count {
				if n, err := out.Read(buffer); err != nil || !slices.Equal(buffer[:n], datagram(i)) {
					t.Errorf("datagram %d is %v, %v", i, buffer[:max(n, 0)], err)
					break
				}
			}
			interrupt()
			err := <-ended
			if err != nil || !strings.Contains(fmt.Sprint(tr.Summary.Warnings), "300B, were dropped: 1") {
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
	for _, c := range []struct{ keys, want string }{
		{
			keys: `udp_in: "127.0.0.1:10"`,
			want: "n1: flow m: udp_in: the node's operator has not allowed 127.0.0.1:10",
		},
		{
			keys: fmt.Sprintf(`udp_in: %q, udp_out: "127.0.0.2:9"`, free.LocalAddr()),
			want: "n4: flow m: udp_out: the node's operator has not allowed 127.0.0.2:9",
		},
	} {
		tr := newTrial(t, line, fmt.Sprintf("flows.m={transport: coded, source: n1, receivers: n4, %s}", c.keys))
		own, _ := udp.ParseRules([]string{free.LocalAddr().String()})
		err := testbed.RunEmulated(t.Context(), tr.Job, emulation.Allowed{UDP: append(own, rules...)})
		if err != nil || !strings.HasPrefix(tr.Summary.Error, c.want) {
			t.Errorf("got %q, %v, want %q", tr.Summary.Error, err, c.want)
		}
	}
}
