package apps

import (
	"cmp"
	"path"
	"regexp"
	"slices"
	"strings"
)

var (
	iperfName = regexp.MustCompile(`^iperf-?[\d.]*$`)
	pingName  = regexp.MustCompile(`^ping[46]?$`)
)

func isIperf(word string) bool { return iperfName.MatchString(path.Base(word)) }
func isPing(word string) bool  { return pingName.MatchString(path.Base(word)) }

// measuringCommand returns the words from iperf or ping on, or nil if the command runs neither.
func measuringCommand(command []string) []string {
	if words := fromProgram(command); words != nil {
		return words
	}
	// One word may be a whole command, as after sh -c.
	return fromProgram(strings.Fields(strings.Join(command, " ")))
}

func fromProgram(words []string) []string {
	at := slices.IndexFunc(words, func(word string) bool { return isIperf(word) || isPing(word) })
	// Both need arguments, so a name at the end is itself an argument, as in "pkill iperf".
	if at < 0 || at > 0 && at == len(words)-1 {
		return nil
	}
	return words[at:]
}

// A Role is a program's part in a test.
type Role int

// The roles.
const (
	Server          Role = iota // it receives, unless its client does
	SendingClient               // which ping is too
	ReceivingClient             // as with iperf's -R
)

// RoleOf is [Server] for a command that is neither ping nor a client of iperf.
func RoleOf(command []string) Role {
	words := measuringCommand(command)
	if words == nil {
		return Server
	}
	options := readIperfOptions(words)
	switch {
	case isPing(words[0]), options.client && !options.reverse:
		return SendingClient
	case options.client:
		return ReceivingClient
	}
	return Server
}

// SendsBlindly reports whether a command is iperf with UDP, whose sender does not know what arrives.
func SendsBlindly(command []string) bool {
	words := measuringCommand(command)
	return words != nil && isIperf(words[0]) && readIperfOptions(words).udp
}

// iperfOptions is what a command says about iperf's output that the output does not say itself.
type iperfOptions struct {
	client   bool
	udp      bool
	reverse  bool   // the server sends
	periodic bool   // iperf 2 prints intervals, and not only a total
	twoWay   bool   // a client of iperf 2 tests both directions
	daemon   bool   // the output goes nowhere
	logFile  string // where the output goes instead
	port     string // the server's, or a range
}

// readIperfOptions takes a command that begins with iperf.
func readIperfOptions(words []string) iperfOptions {
	const defaultPort = "5001" // iperf 2's, since nothing here needs iperf 3's
	options := iperfOptions{port: defaultPort}
	isVersion3 := strings.HasPrefix(strings.TrimLeft(path.Base(words[0]), "iperf-"), "3")
	for _, flag := range splitFlags(words[1:], isVersion3) {
		switch flag.name {
		case "c", "client":
			options.client = true
		case "u", "udp":
			options.udp = true
		case "R", "reverse":
			options.reverse = true
		case "i", "interval":
			options.periodic = strings.Trim(flag.value, "0.") != ""
		case "d", "dualtest", "r", "tradeoff", "full-duplex":
			options.twoWay = !isVersion3
		case "D", "daemon":
			options.daemon = true
		case "o", "output", "logfile":
			options.logFile = flag.value
		case "p", "port":
			options.port = flag.value
		}
	}
	return options
}

type iperfFlag struct{ name, value string }

// splitFlags reads arguments as getopt does, so that -sui1 is -s, -u and -i 1.
func splitFlags(arguments []string, isVersion3 bool) (flags []iperfFlag) {
	takeValues := "bcfilnoptwxyBFHLMPSTZ"
	if isVersion3 {
		takeValues = "bcfiklnptwABCFILMOPSTX"
	}
	for i, argument := range arguments {
		next := ""
		if i+1 < len(arguments) {
			next = arguments[i+1]
		}
		if long, isLong := strings.CutPrefix(argument, "--"); isLong {
			name, value, hasValue := strings.Cut(long, "=")
			if !hasValue {
				value = next
			}
			flags = append(flags, iperfFlag{name: name, value: value})
		} else if letters, isShort := strings.CutPrefix(argument, "-"); isShort {
			flags = append(flags, shortFlags(letters, next, takeValues)...)
		}
	}
	return flags
}

// shortFlags ends at the first letter that takes a value, which is the rest of the word or else the next word.
func shortFlags(letters, next, takeValues string) (flags []iperfFlag) {
	for i := range len(letters) {
		name := letters[i : i+1]
		if !strings.Contains(takeValues, name) {
			flags = append(flags, iperfFlag{name: name})
			continue
		}
		return append(flags, iperfFlag{name: name, value: cmp.Or(letters[i+1:], next)})
	}
	return flags
}

// hasPort reports whether a port is the server's, or in its range.
func (o iperfOptions) hasPort(port string) bool {
	first, last, _ := strings.Cut(o.port, "-")
	return number(first) <= number(port) && number(port) <= number(cmp.Or(last, first))
}
