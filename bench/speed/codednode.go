package main

import (
	"flag"
	"fmt"
	"log/slog"
	"net/netip"
	"os"

	"github.com/airloop/airloop/internal/controlplane/agenthost"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/host/udp"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/testbed/emulation"
	"github.com/airloop/airloop/radio"
)

const codedNode = "coded-node"

// codedNode is an agent whose radio is a UDP socket, since coded flows go only over the
// air and no 802.11a/g radio carries 200 Mb/s. It takes a name and the address of the one
// node that hears it, prints its own, and runs until it is killed.
func (b bench) codedNode() {
	check(os.Remove(b.scratch))
	loop.KeepToOneCore()
	name, nextHop := flag.Arg(1), flag.Arg(2)
	events := loop.NewReal()
	log := slog.New(slog.DiscardHandler)
	controller := must(must(home.Find()).Controller())
	socket := must(udp.NewWiredSocket(netip.MustParseAddrPort("127.0.0.1:0"), events))
	r := &socketRadio{socket: socket, nextHop: nextHop}
	client := must(mqtt.Dial(controller.Broker, nil, events, log))
	events.Do(func() {
		r.sent = events.Clock().NewTimer(func() { r.listener.Sent(radio.Unconfirmed) })
		config := agenthost.Config{Name: name, Prefix: controller.Prefix, Hardware: r, Log: log}
		emulation.NewAgent(config, events.Clock(), client)
	})
	fmt.Println(socket.Address())
	select {}
}

// A socketRadio has no settings.
type socketRadio struct {
	radio.Device
	socket   *udp.WiredSocket
	nextHop  string
	listener radio.Listener
	sent     *loop.Timer
}

func (r *socketRadio) Capabilities() radio.Capabilities {
	return radio.Capabilities{Name: "udp", NoPower: "it is a socket"}
}
func (r *socketRadio) Radios() []radio.Capabilities { return []radio.Capabilities{r.Capabilities()} }
func (*socketRadio) Read() (radio.Settings, error)  { return radio.Settings{}, nil }
func (*socketRadio) Survey() radio.Survey           { return radio.Survey{} }

func (r *socketRadio) Claim(_ radio.Request, listener radio.Listener) (radio.Device, error) {
	r.listener = listener
	return r, r.socket.Open(func(_ string, frame []byte) { listener.Received(frame, nil) })
}

func (r *socketRadio) Send(frame radio.Frame) error {
	r.sent.After(0)
	if r.nextHop == "" {
		return nil
	}
	return r.socket.Send(r.nextHop, frame.Body)
}

func (r *socketRadio) Restore() error {
	r.socket.Close()
	r.sent.Stop()
	return nil
}
