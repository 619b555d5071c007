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

func fact(subject, text string) Finding { return Finding{Subject: subject, Text: text} }

func problem(subject, text, fix string) Finding {
	return Finding{Subject: subject, Text: text, Fix: fix}
}

func fatal(subject, text, fix string) Finding {
	return Finding{Subject: subject, Text: text, Fix: fix, Fatal: true}
}

// Diagnose says what each radio can do, and what is in the way. It changes nothing.
func Diagnose(config Config) []Finding {
	n, err := Open(config)
	if err != nil {
		fix := "run the agent on the node itself, outside any sandbox"
		if errors.Is(err, errNoWireless) {
			fix = loadDriver
		}
		return []Finding{permissions(linux{}.files()), fatal(aboutNode, "no radio: "+err.Error(), fix)}
	}
	defer n.Close()
	return n.diagnose()
}

func (n *Node) diagnose() []Finding {
	files := n.system.files()
	findings := []Finding{permissions(files), n.regulations(files)}
	findings = append(findings, n.savedState()...)
	offered, err := n.offered()
	if err != nil {
		return append(findings, fatal(aboutNode, err.Error(), loadDriver))
	}
	all, _ := n.cards()
	if len(all) == 0 {
		return append(findings, fatal(aboutNode, "no radio", loadDriver))
	}

	choose := "choose from " + strings.Join(labels(all), ", ")
	for _, wanted := range n.config.Radios {
		if !slices.ContainsFunc(all, func(c card) bool { return c.is(wanted) }) {
			findings = append(findings, fatal(aboutNode, "no radio is called "+wanted, choose))
		}
	}
	if n.config.Attach != "" && len(offered) == 0 {
		findings = append(findings, fatal(aboutNode, "no wireless interface is called "+n.config.Attach, choose))
	}
	for _, c := range offered {
		findings = append(findings, n.examine(c, n.describe(c))...)
	}
	return findings
}

// savedState checks that journals can be written, and reports those that no agent holds.
func (n *Node) savedState() []Finding {
	if !canCreateIn(n.config.StateDir) {
		text := "a radio's state cannot be saved in " + n.config.StateDir
		return []Finding{fatal(aboutNode, text, "choose another folder with --state-dir")}
	}
	var findings []Finding
	for _, phy := range n.journals() {
		j, err := n.lockJournal(phy)
		if err != nil {
			continue
		}
		j.close()
		const fix = "start the agent, or run airloop-agent restore"
		findings = append(findings, problem(aboutNode, phy+" was left changed by an agent", fix))
	}
	return findings
}

// canCreateIn reports whether a file can be made in a folder, or else in its nearest parent that exists.
func canCreateIn(folder string) bool {
	folder = filepath.Clean(folder)
	for folder != filepath.Dir(folder) {
		if _, err := os.Stat(folder); err == nil {
			break
		}
		folder = filepath.Dir(folder)
	}
	probe, err := os.CreateTemp(folder, journalPrefix)
	if err != nil {
		return false
	}
	probe.Close()
	os.Remove(probe.Name())
	return true
}

// permissions checks the effective capabilities of this process.
func permissions(files fs.FS) Finding {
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
		return fact(aboutNode, "may set radios and send frames")
	}
	const fix = "run it as root, or give it both: setcap cap_net_admin,cap_net_raw+ep airloop-agent"
	return fatal(aboutNode, "this process lacks "+strings.Join(lacking, ", and "), fix)
}

// regulatoryDatabases are the places from which a kernel can learn each country's rules.
var regulatoryDatabases = []string{"lib/firmware/regulatory.db*", "lib/firmware/updates/regulatory.db*", "sbin/crda"}

func (n *Node) regulations(files fs.FS) Finding {
	if country := n.country(); country != worldDomain {
		return fact(aboutNode, "the country is "+cmp.Or(country, "unknown"))
	}
	for _, pattern := range regulatoryDatabases {
		if found, _ := fs.Glob(files, pattern); found != nil {
			return fact(aboutNode, "no country is set, which closes most of 5 GHz; radio.country sets one for a run")
		}
	}
	const text = "there is no regulatory database, so no country can be set and most of 5 GHz stays closed"
	return problem(aboutNode, text, "install wireless-regdb, and run iw reg reload")
}

// examine says what is in the way of one card, or else what it can do.
func (n *Node) examine(c card, can radio.Capabilities) []Finding {
	subject := fmt.Sprintf("%s (%s, driver %s)", can.Name, c.Name, cmp.Or(can.Driver, "unknown"))
	if obstacle := n.obstacle(c); obstacle != nil {
		return []Finding{fatal(subject, obstacle.what, obstacle.fix)}
	}
	var findings []Finding
	say := func(format string, args ...any) {
		findings = append(findings, fact(subject, fmt.Sprintf(format, args...)))
	}

	channel := c.defaultChannel()
	if attached := c.find(n.config.Attach); attached != nil {
		channel = channelAt(attached.Frequency)
		say("stays as it is: %s mode, on channel %d", attached.Type, channel)
	} else {
		channels := strings.Trim(fmt.Sprint(c.channels()), "[]")
		say("can be set up as an access point with a monitor, on channels %s", channels)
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
	isActiveStation := func(i *wifi.Interface) bool { return i.Type == wifi.InterfaceTypeStation && isUp(c.files, i.Name) }
	if n.config.Attach == "" && slices.ContainsFunc(c.ownersInterfaces(), isActiveStation) {
		say("it is up, and is taken down for each run; keep NetworkManager and wpa_supplicant off it")
	}
	return findings
}
