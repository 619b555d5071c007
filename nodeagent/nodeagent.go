// Package nodeagent puts a node's radios at the service of a testbed's controller.
//
// [Run] does what the command airloop-agent does, on radios of the caller's choice: those of package
// nl80211, or any other [radio.Device]. The agent takes the controller's commands, sets the radio,
// carries the flows, reports what it counted, and leaves the radio as it found it.
package nodeagent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/controlplane/agenthost"
	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/host/apps"
	"github.com/airloop/airloop/internal/host/partfile"
	"github.com/airloop/airloop/internal/host/udp"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/nodeagent/internal/core"
	"github.com/airloop/airloop/radio"
)

// rescanPeriod is how soon the inventory shows a radio that has come or gone.
const rescanPeriod = 5 * time.Second

// Config describes an agent. The zero value is a node without radios, named for its host, that
// serves the controller on this machine and allows it no wires, sockets, files or programs.
type Config struct {
	// Name is that by which experiments know the node. The default is the host name.
	Name string
	// Broker is where the controller is reached. The default is the broker of the controller
	// that runs on this machine, which is found through $AIRLOOP_HOME.
	Broker *Broker
	// Prefix is the topic under which the testbed's messages go. The default is "airloop",
	// or without a Broker the local controller's.
	Prefix string

	// OpenHardware returns the node's radios. After an error it is tried again every few seconds.
	//
	// The hardware, its devices and their listeners are used from one goroutine. The function post
	// queues work for that goroutine, and is how a device passes on what it has received. It
	// may be called from anywhere, never blocks, and reports false once the agent has stopped.
	OpenHardware func(post func(work func()) bool) (Hardware, error)
	// WireAddress is where the node's wires end, over UDP. Port 0 picks a free one.
	// With the zero address the node can have no wires.
	WireAddress netip.AddrPort

	// AllowedUDP are the addresses that flows may use for udp_in and udp_out, each an IP,
	// an IP:port or a network such as 10.0.0.0/24.
	AllowedUDP []string
	// AllowedApps are the programs that apps may run, with any arguments.
	AllowedApps []string
	// AllowedFolder is the one in which flows may read and save files.
	AllowedFolder string

	// Patience is how long the controller may be silent before the agent leaves a run and
	// restores the radio. The default is 5 s, and the least 2 s.
	Patience time.Duration
	// Log, if set, is told of runs and of faults.
	Log *slog.Logger
}

// Hardware is a node's radios. An *nl80211.Node is one.
//
// If it is an [io.Closer], it is closed when the agent stops. If it has a method
// Recover() (restored []string, err error), that is called at the start and then every few
// seconds, to restore the radios that an earlier agent left changed.
//
// If it has a method Blocks() bool that returns true, the agent does not wait for it. A second
// goroutine then makes all calls to it and to its devices, one at a time, except for Send, Attempts,
// TimeToGo and ReceivedRate. Those, and the calls to a listener, stay on the goroutine that runs what is posted.
//
// A device that gives a receipt before the frame has gone should have a method TimeToGo() time.Duration. That is
// called from within [radio.Listener.Sent], and says how long the frame will still take. Pacing starts after that.
//
// For a file's capture, a device needs a method StartCapture(func(packet []byte, age time.Duration, sent bool)) error.
// It then calls that function as it does its listener, with each frame behind a radiotap header.
type Hardware interface {
	// Radios lists those that the node has now.
	Radios() []radio.Capabilities
	// Claim takes a radio until it is restored. With no name it takes the first that can be used.
	Claim(radio.Request, radio.Listener) (radio.Device, error)
}

// Run serves the controller until the context is done. It then restores the radio, ends
// the apps, and returns nil. It waits for a broker that is not up yet, and reconnects to one that
// goes away. It fails if the Config is wrong, or if the broker refuses the first login.
func Run(ctx context.Context, config Config) error {
	resolved, err := config.resolve()
	if err != nil {
		return err
	}
	l := loop.NewReal()
	defer l.Close()
	resolved.UDP.Loop = l
	resolved.Aside = l.Aside

	if config.WireAddress.IsValid() {
		socket, err := udp.NewWiredSocket(config.WireAddress, l)
		if err != nil {
			return fmt.Errorf("open the wire address: %w", err)
		}
		defer socket.Release()
		resolved.Wires = socket
	}

	go partfile.Sweep(config.AllowedFolder, resolved.Log)

	// The radios are restored first, since the broker may be out of reach.
	radios := &radioSet{open: config.OpenHardware, post: l.Post, worker: &worker{loop: l}, log: resolved.Log}
	l.Do(radios.refresh)
	radios.worker.wait()
	defer l.Do(radios.close)
	resolved.Hardware = radios
	resolved.OnHardware = radios.do

	broker, prefix, err := config.findBroker()
	if err != nil {
		return err
	}
	resolved.Prefix = prefix
	will := &mqtt.Will{Topic: prefix.Presence(resolved.Name), Payload: agenthost.Offline()}
	client, err := dial(ctx, broker, will, l, resolved.Log)
	if client == nil {
		return err
	}
	defer client.Close()

	launcher := &apps.Launcher{Allowed: config.AllowedApps, Post: l.Post}
	defer launcher.Wait()
	resolved.Launcher = launcher

	var agent agenthost.Agent
	l.Do(func() {
		agent = newAgent(resolved, l.Clock(), client)
		radios.logOnline(resolved.Name, broker.URL)
	})
	defer func() {
		l.Do(agent.Close)
		radios.worker.wait()
	}()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(rescanPeriod):
			l.Post(radios.refresh)
			l.Post(agent.Rescan)
		}
	}
}

// resolve checks the parts of a Config that need neither a loop nor a broker, and fills in their defaults.
func (c Config) resolve() (agenthost.Config, error) {
	hostname, _ := os.Hostname()
	kernel, _ := os.ReadFile("/proc/sys/kernel/osrelease") // Other systems leave it unknown.
	resolved := agenthost.Config{
		Name:     cmp.Or(c.Name, hostname),
		Instance: agenthost.NewInstance(),
		Kernel:   strings.TrimSpace(string(kernel)),
		Folder:   c.AllowedFolder,
		Patience: cmp.Or(c.Patience, agenthost.DefaultPatience),
		Log:      cmp.Or(c.Log, slog.New(slog.DiscardHandler)),
	}
	if err := nodeset.CheckName(resolved.Name); err != nil {
		return resolved, fmt.Errorf("Config.Name: %w", err)
	}
	if err := agenthost.CheckPatience(resolved.Patience); err != nil {
		return resolved, fmt.Errorf("Config.Patience: %w", err)
	}
	if c.WireAddress.Addr().IsUnspecified() {
		return resolved, errors.New("Config.WireAddress: the other nodes are told it, so give one of this node's own")
	}
	var err error
	if resolved.UDP.Allowed, err = udp.ParseRules(c.AllowedUDP); err != nil {
		return resolved, fmt.Errorf("Config.AllowedUDP: %w", err)
	}
	return resolved, nil
}

// Package agenthost explains why the constructor is handed over and not exported.
func init() { agenthost.New = newAgent }

func newAgent(config agenthost.Config, clock *loop.Clock, b bus.Bus) agenthost.Agent {
	return core.New(config, clock, b)
}
