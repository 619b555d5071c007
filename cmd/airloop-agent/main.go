// Airloop-agent runs on a testbed's node, and puts its radio at the controller's service.
package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/host/build"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/nodeagent"
	"github.com/airloop/airloop/radio"
	"github.com/airloop/airloop/radio/nl80211"
)

func main() {
	loop.KeepToOneCore()
	var f nodeFlags
	root := serveCommand(&f)
	root.Version, root.CompletionOptions.DisableDefaultCmd = build.Version(), true
	f.add(root)
	root.AddCommand(doctorCommand(&f), restoreCommand(&f))
	os.Exit(cli.Main(root))
}

// nodeFlags are those of every command, so that the doctor judges the node as
// the agent would use it.
type nodeFlags struct {
	broker                      cli.BrokerFlags
	radios                      []string
	attach, maxPower, stateDir  string
	name, patience, wireAddress string
	apps                        []string
	credential                  string
	allow                       cli.UDPFlag
	files                       cli.FolderFlag
}

func (f *nodeFlags) add(root *cobra.Command) {
	flags := root.PersistentFlags()
	f.broker.Add(flags, "the broker's `URL`, mqtt://[user@]host:port (default: that of this machine's controller)")
	flags.StringVar(&f.credential, "credential", "", "this node's `FILE` from airloop enroll, which has its name, password and broker")
	flags.StringVar(&f.name, "name", "", "the `NAME` by which experiments know this node (default: the credential's, or the host name)")
	flags.StringVar(&f.patience, "patience", nodeagent.DefaultPatience.String(), "restore the radio when the controller has been silent for this `TIME`")
	flags.StringVar(&f.wireAddress, "wire-address", "", "end the experiment's wires at this node's `IP[:PORT]`, over UDP (default: no wires)")
	f.allow.Add(flags, "none")
	f.files.Add(flags)
	cli.AddAllowApp(flags, &f.apps)
	flags.StringSliceVar(&f.radios, "radio", nil, "take over only the radio with this interface or phy `NAME`; may be repeated (default: any)")
	flags.StringVar(&f.attach, "attach", "", "use the interface `IFACE` as it is, in its own network")
	flags.StringVar(&f.maxPower, "max-power", "", "never send above `POWER`, such as 10dBm, whatever the controller asks")
	flags.StringVar(&f.stateDir, "state-dir", "", "save what has to be restored in `DIR` (default: /var/lib/airloop-agent for root)")
}

// login returns the broker, and settles the node's name.
func (f *nodeFlags) login() (mqtt.Broker, protocol.Prefix, error) {
	if f.credential == "" {
		hostname, _ := os.Hostname()
		f.name = cmp.Or(f.name, hostname)
		return f.broker.OrLocal()
	}
	e, err := f.broker.Enrolled("--credential", f.credential)
	if f.name = cmp.Or(f.name, e.Broker.User); err == nil && f.name != e.Broker.User {
		err = cli.Bad(fmt.Errorf("--name: the credential is %s's, and lets the agent be no other node", e.Broker.User))
	}
	return e.Broker, e.Prefix, err
}

func (f *nodeFlags) config() (nl80211.Config, error) {
	config := nl80211.Config{Radios: f.radios, Attach: f.attach, StateDir: f.stateDir}
	if f.attach != "" && len(f.radios) > 0 {
		return config, cli.Bad(errors.New("--radio takes a radio over, and --attach leaves it as it is: give one"))
	}
	if f.maxPower != "" {
		power, err := quantity.Power(f.maxPower)
		if err == nil && power < 0 {
			err = errors.New("radios go no lower than 0 dBm")
		}
		if err != nil {
			return config, cli.Bad(fmt.Errorf("--max-power: %w", err))
		}
		config.MaxPower = new(radio.Power(math.Floor(float64(power) + 1e-9)))
	}
	if config.StateDir == "" && os.Geteuid() == 0 {
		config.StateDir = "/var/lib/airloop-agent"
	} else if config.StateDir == "" {
		h, err := home.Find()
		if err != nil {
			return config, err
		}
		config.StateDir = filepath.Join(string(h), "agent")
	}
	return config, nil
}

// routeTo returns the local address from which the broker is reached. Connecting
// a UDP socket looks the route up, and sends nothing.
func routeTo(broker string) net.IP {
	address, err := url.Parse(broker)
	if err != nil {
		return nil
	}
	conn, err := net.DialTimeout("udp", address.Host, time.Second)
	if err != nil {
		return nil
	}
	defer conn.Close()
	return conn.LocalAddr().(*net.UDPAddr).IP
}

func restoreCommand(f *nodeFlags) *cobra.Command {
	return &cobra.Command{
		Use: "restore", Short: "Restore the radios that a killed agent left changed", Args: cobra.NoArgs,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			config, err := f.config()
			if err != nil {
				return err
			}
			node, err := nl80211.Open(config)
			if err != nil {
				return err
			}
			defer node.Close()
			restored, err := node.Recover()
			for _, phy := range restored {
				fmt.Fprintln(cmd.OutOrStdout(), "Restored", phy)
			}
			if restored == nil && err == nil {
				fmt.Fprintln(cmd.OutOrStdout(), "Nothing to restore.")
			}
			return err
		}),
	}
}
