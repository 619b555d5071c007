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

	"golang.org/x/sys/unix"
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
	findings := []Finding{permissions(files), judgeKernel(n.kernelVersion()), n.regulations(files)}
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
		const fix = "start the agent, or run airloop-agent restore, which says why if it cannot"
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
	country := n.country()
	if country == mixedDomain {
		return problem(aboutNode, mixedRules, "disconnect the node's other radios, if a run needs a channel that is closed")
	}
	if country != worldDomain {
		return fact(aboutNode, "the country is "+cmp.Or(country, "unknown"))
	}
	for _, pattern := range regulatoryDatabases {
		if found, _ := fs.Glob(files, pattern); found != nil {
			return fact(aboutNode, "no country is set, which closes most of 5 GHz; "+
				"radio.country sets one for the radios that follow the kernel's")
		}
	}
	const text = "there is no regulatory database, so no country can be set and most of 5 GHz stays closed"
	return problem(aboutNode, text, "install wireless-regdb, and run iw reg reload")
}

// judgeKernel says what a version of Linux lacks.
func judgeKernel(version kernelVersion) Finding {
	upgrade := fmt.Sprintf("use Linux %v or later", linux6_1)
	switch {
	case version == kernelVersion{}:
		return problem(aboutNode, "the kernel's version cannot be read", "mount /proc")
	case version.before(readsPowerSince):
		text := fmt.Sprintf("Linux %v reads no power back, and ignores a frame's own bit rate", version)
		return problem(aboutNode, text, upgrade)
	case version.before(takesRateSince):
		return problem(aboutNode, fmt.Sprintf("Linux %v ignores a frame's own bit rate", version), upgrade)
	case version == linux6_1 || version == linux6_12:
		return fact(aboutNode, fmt.Sprintf("Linux %v is one whose drivers airloop knows", version))
	}
	return fact(aboutNode, fmt.Sprintf("Linux %v has all that airloop needs; its drivers may differ from those of %v and %v, "+
		"which airloop knows", version, linux6_1, linux6_12))
}
