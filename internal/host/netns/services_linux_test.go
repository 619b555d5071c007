//go:build services

package netns

import (
	"bytes"
	"net"
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/host/process"
)

// pair returns two nodes whose interfaces are joined, as by a cable.
func pair(t *testing.T, noTAP bool) (nodes [2]*Namespace) {
	for i := range nodes {
		address := netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 0, 0, byte(i + 1)}), 24)
		n, err := New(Config{Hostname: "node", Interface: "wlan0", MAC: net.HardwareAddr{2, 0, 0, 0, 0, byte(i)}, Address: address, NoTAP: noTAP})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(n.Close)
		nodes[i] = n
	}
	for i, from := range nodes {
		go func() {
			frame := make([]byte, 1<<16)
			for length, err := from.Frames.Read(frame); err == nil; length, err = from.Frames.Read(frame) {
				if length <= MaxFrame {
					nodes[1-i].Frames.Write(frame[:length])
				}
			}
		}()
	}
	return nodes
}

func TestServicesBothKindsOfInterfaceCarryWholeFrames(t *testing.T) {
	for name, noTAP := range map[string]bool{"TAP": false, "veth": true} {
		t.Run(name, func(t *testing.T) {
			nodes := pair(t, noTAP)
			address := netip.MustParseAddrPort("10.0.0.2:9")
			listener, err := nodes[1].ListenUDP(address)
			if err != nil {
				t.Fatal(err)
			}
			defer listener.Close()
			sender, err := nodes[0].DialUDP(address)
			if err != nil {
				t.Fatal(err)
			}
			defer sender.Close()

			// It needs ARP, fragments and a checksum.
			datagram := bytes.Repeat([]byte("airloop"), 1000)
			sender.Write(datagram)
			listener.SetReadDeadline(time.Now().Add(10 * time.Second))
			got := make([]byte, 2*len(datagram))
			if length, err := listener.Read(got); !bytes.Equal(got[:length], datagram) {
				t.Errorf("%d bytes came: %v", length, err)
			}
		})
	}
}

func TestServicesAProgramEndsAsOnThisMachine(t *testing.T) {
	node := pair(t, false)[0]
	for script, want := range map[string]string{
		"exit 3":        "exit status 3",
		"kill -TERM $$": "signal: terminated",
		// The first process outlives Ctrl-C, and a change of user seems to work.
		"kill -INT 1; sleep 0.1; setpriv --reuid 99 --clear-groups true": "exit status 0",
	} {
		cmd := process.Command([]string{"sh", "-c", script}, "")
		cmd.Stderr = os.Stderr
		program, err := node.Start(cmd)
		if err != nil {
			t.Fatal(err)
		}
		if exit := program.Wait(); exit.Text != want {
			t.Errorf("%q ends with %s", script, exit.Text)
		}
		program.Kill()
	}
	if _, err := node.Start(process.Command([]string{"/no/such/program"}, "")); err == nil {
		t.Error("a program that is not there has started")
	}
}
