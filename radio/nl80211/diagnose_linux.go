package nl80211

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

const (
	aboutNode  = "node"
	loadDriver = "plug a card in and load its driver, as with modprobe ath9k; dmesg says whether it lacks firmware"
)

// Diagnose says what each radio can do, and what is in the way. It changes nothing.
func Diagnose(config Config) []Finding {
	n, err := Open(config)
	if err != nil {
		findings := append(permissions(linux{}.files()), Finding{aboutNode, "no radio: " + err.Error(), loadDriver, true})
		if !errors.Is(err, errNoWireless) {
			findings[len(findings)-1].Fix = "run the agent on the node itself, outside any sandbox"
		}
		return findings
	}
	defer n.Close()
	return n.diagnose()
}

func (n *Node) diagnose() []Finding {
	files := n.system.files()
	findings := append(permissions(files), n.regulations(files)...)
	findings = append(findings, n.savedState()...)
	cards, err := n.offered()
	if err != nil {
		return append(findings, Finding{aboutNode, err.Error(), loadDriver, true})
	}
	all, _ := n.cards()
	if len(all) == 0 {
		return append(findings, Finding{aboutNode, "no radio", loadDriver, true})
	}
	var names []string
	for _, c := range all {
		names = append(names, c.label())
	}
	for _, wanted := range n.config.Radios {
		if !slices.ContainsFunc(all, func(c card) bool { return c.is(wanted) }) {
			findings = append(findings, Finding{aboutNode, "no radio is called " + wanted, "choose from " + strings.Join(names, ", "), true})
		}
	}
	if n.config.Attach != "" && len(cards) == 0 {
		findings = append(findings, Finding{aboutNode, "no wireless interface is called " + n.config.Attach, "choose from " + strings.Join(names, ", "), true})
	}
	for i, can := range n.Radios() {
		findings = append(findings, n.examine(cards[i], can)...)
	}
	return findings
}

func (n *Node) savedState() (findings []Finding) {
	folder := filepath.Clean(n.config.StateDir)
	for _, err := os.Stat(folder); err != nil && folder != filepath.Dir(folder); _, err = os.Stat(folder) {
		folder = filepath.Dir(folder)
	}
	probe, err := os.CreateTemp(folder, journalPrefix)
	if err != nil {
		return []Finding{{aboutNode, "a radio's state cannot be saved in " + n.config.StateDir, "choose another folder with --state-dir", true}}
	}
	probe.Close()
	os.Remove(probe.Name())
	for _, phy := range n.journals() {
		if j, err := n.lockJournal(phy); err == nil {
			j.close()
			findings = append(findings, Finding{Subject: aboutNode, Text: phy + " was left changed by an agent", Fix: "start the agent, or run airloop-agent restore"})
		}
	}
	return findings
}

func permissions(files fs.FS) []Finding {
	_, rest, _ := strings.Cut(readLine(files, "proc/self/status"), "CapEff:")
	text, _, _ := strings.Cut(strings.TrimSpace(rest), "\n")
	held, _ := strconv.ParseUint(text, 16, 64)
	var lacking []string
	if held&(1<<unix.CAP_NET_ADMIN) == 0 {
		lacking = append(lacking, "CAP_NET_ADMIN, to set radios")
	}
	if held&(1<<unix.CAP_NET_RAW) == 0 {
		lacking = append(lacking, "CAP_NET_RAW, to send frames")
	}
	if lacking == nil {
		return []Finding{{Subject: aboutNode, Text: "may set radios and send frames"}}
	}
	return []Finding{{
		aboutNode, "this process lacks " + strings.Join(lacking, ", and "),
		"run it as root, or give it both: setcap cap_net_admin,cap_net_raw+ep airloop-agent", true,
	}}
}

func (n *Node) regulations(files fs.FS) []Finding {
	if country := n.country(); country != worldDomain {
		return []Finding{{Subject: aboutNode, Text: "the country is " + cmp.Or(country, "unknown")}}
	}
	for _, pattern := range []string{"lib/firmware/regulatory.db*", "lib/firmware/updates/regulatory.db*", "sbin/crda"} {
		if found, _ := fs.Glob(files, pattern); found != nil {
			return []Finding{{Subject: aboutNode, Text: "no country is set, which closes most of 5 GHz; radio.country sets one for a run"}}
		}
	}
	return []Finding{{
		Subject: aboutNode, Text: "there is no regulatory database, so no country can be set and most of 5 GHz stays closed",
		Fix: "install wireless-regdb, and run iw reg reload",
	}}
}

func (n *Node) examine(c card, can radio.Capabilities) (findings []Finding) {
	subject := fmt.Sprintf("%s (%s, driver %s)", can.Name, c.Name, cmp.Or(can.Driver, "unknown"))
	say := func(format string, args ...any) {
		findings = append(findings, Finding{Subject: subject, Text: fmt.Sprintf(format, args...)})
	}
	if obstacle := n.obstacle(c); obstacle != nil {
		return []Finding{{subject, obstacle.what, obstacle.fix, true}}
	}
	channel := c.defaultChannel()
	if attached := c.find(n.config.Attach); attached != nil {
		channel = channelAt(attached.Frequency)
		say("stays as it is: %s mode, on channel %d", attached.Type, channel)
	} else {
		say("can be set up as an access point with a monitor, on channels %s", strings.Trim(fmt.Sprint(c.channels()), "[]"))
	}
	if can.PowerRange != nil {
		say("power: %v on channel %d, in whole dBm", can.PowerRange, channel)
	} else {
		say("power: the driver states no limit, so give radio.power_range")
	}
	if can.NoWindow != "" {
		say("backoff: by pacing alone, since %s", can.NoWindow)
	} else {
		say("backoff: by a window of up to %d slots if the driver takes one, and by pacing", can.MaxWindow)
	}
	if slices.ContainsFunc(c.theirs(), func(i *wifi.Interface) bool { return i.Type == wifi.InterfaceTypeStation && isUp(c.files, i.Name) }) && n.config.Attach == "" {
		say("it is up, and is taken down for each run; keep NetworkManager and wpa_supplicant off it")
	}
	return findings
}
