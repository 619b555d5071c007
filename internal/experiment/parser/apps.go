package parser

import (
	"cmp"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/radio"
)

const maxApps = 1000

func (r *reader) appCalled(name string) int {
	return slices.IndexFunc(r.Apps, func(app spec.App) bool { return app.Name == name })
}

func (r *reader) readApps(f *document.Field) {
	if len(f.Entries()) > maxApps {
		f.Fail("there may be at most %d apps", maxApps)
		return
	}
	for _, entry := range f.Entries() {
		if err := nodeset.CheckName(entry.Name()); err != nil {
			entry.Fail("%v", err)
		}
		who := entry.Key("nodes")
		if !who.Given() {
			who = entry.Required("node")
		}
		app, command := spec.App{Name: entry.Name(), Nodes: r.nodeSet(who)}, entry.Required("command")
		words := readCommand(command, "[iperf, -s]")
		for _, node := range app.Nodes {
			app.Commands = append(app.Commands, r.fillIn(command, words, node))
		}
		var times appTimes
		times.start = ifHas(entry, "start", r.timeInRun(entry.Key("start")))
		times.stop = ifHas(entry, "stop", document.Get(entry.Key("stop"), quantity.Duration))
		if times.stop != nil && *times.stop <= *cmp.Or(times.start, new(time.Duration)) && entry.Err() == nil {
			entry.Key("stop").Fail("%v is not after the start", *times.stop)
		}
		entry.Close()
		r.Apps = append(r.Apps, app)
		r.appTimes = append(r.appTimes, times)
	}
}

// readCommand takes a list, or plain words. There is no shell.
func readCommand(f *document.Field, example string) (words []string) {
	for _, item := range f.Items() {
		if item.Kind() == document.Map {
			item.Fail(`put an argument with braces in quotes, as in "{address:node2}"`)
			continue
		}
		word := document.Get(item, document.AnyText)
		if words = append(words, word); f.Kind() != document.Scalar {
			continue
		}
		if words = strings.Fields(word); strings.ContainsAny(word, `|&;<>"'$`+"`") {
			f.Fail("there is no shell to read quotes, pipes and the like: give a list of arguments, as in %s", example)
		}
	}
	if f.Given() && (len(words) == 0 || words[0] == "") && f.Err() == nil {
		f.Fail("name a program, as in %s", example)
	}
	return words
}

var mark = regexp.MustCompile(`\{(name|index|address)(?::([^{}]+))?\}`)

// fillIn replaces the marks that the file knows the answers to.
func (r *reader) fillIn(f *document.Field, words []string, self int) (filled []string) {
	for _, word := range words {
		filled = append(filled, mark.ReplaceAllStringFunc(word, func(text string) string {
			parts, node := mark.FindStringSubmatch(text), self
			if parts[2] != "" {
				nodes, _ := r.resolve(member{name: parts[2], field: f})
				if len(nodes) > 1 {
					f.Fail("%s is more than one node", parts[2])
				}
				node = append(nodes, self)[0]
			}
			switch address := r.Nodes[node].Radio.Network.Address; {
			case parts[1] == "name":
				return r.names[node]
			case parts[1] == "index":
				return strconv.Itoa(node + 1)
			case !address.IsValid() && f.Err() == nil:
				f.Fail("%s has no address: give its radio a mode and an address", r.names[node])
			case address.IsValid():
				return address.Addr().String()
			}
			return text
		}))
	}
	return filled
}

// scheduleApps makes events of the apps' own times.
func (r *reader) scheduleApps() {
	for i, app := range r.Apps {
		times := r.appTimes[i]
		add := func(at time.Duration, on bool) {
			r.Events = append(r.Events, spec.Event{At: at, Switches: []spec.Switch{{App: true, On: on, Index: i, Name: app.Name, Nodes: app.Nodes}}})
		}
		if times.start != nil || !times.waits {
			add(*cmp.Or(times.start, new(time.Duration)), true)
		}
		if times.stop != nil && *times.stop < r.Duration {
			add(*times.stop, false)
		}
	}
}

func readNetwork(f *document.Field, r *spec.Radio) {
	r.Network.Mode = cmp.Or(document.Get(f.Key("mode"), mode), r.Network.Mode)
	r.Network.SSID = cmp.Or(document.Get(f.Key("ssid"), ssid), r.Network.SSID)
	r.AddressPattern = cmp.Or(document.Get(f.Key("address"), document.AnyText), r.AddressPattern)
}

func mode(text string) (radio.Mode, error) {
	if plain := strings.NewReplacer("-", "", " ", "", "_", "").Replace(strings.ToLower(text)); plain == "adhoc" || plain == "ibss" {
		return radio.AdHoc, nil
	}
	return document.OneOf("mode", radio.AdHoc, radio.Mesh)(text)
}

func ssid(text string) (string, error) {
	if text == "" || len(text) > 32 {
		return "", fmt.Errorf("a network's name has 1 to 32 bytes, not %d", len(text))
	}
	return text, nil
}

// checkNetworks gives each node its address.
func (r *reader) checkNetworks() {
	holders := map[netip.Addr]string{}
	for i := range r.Nodes {
		own := &r.Nodes[i].Radio
		switch network := &own.Network; {
		case network.Mode == "" && (own.AddressPattern != "" || network.SSID != ""):
			r.radioKey(i, "mode").Fail("ssid and address go with a mode: adhoc or mesh")
		case network.Mode == "":
		case setting.Window.Of(own.Settings) != 0:
			r.radioKey(i, "cw").Fail("the kernel takes no contention window in %s mode", network.Mode)
		default:
			r.RealOnly = cmp.Or(r.RealOnly, r.radioKey(i, "mode").Problem("an emulated radio is no IP interface: use real nodes, or pass a program's traffic through a flow with udp_in"))
			network.SSID = cmp.Or(network.SSID, "airloop")
			if network.Address = r.address(i, own.AddressPattern); network.Address.IsValid() {
				if other := holders[network.Address.Addr()]; other != "" {
					r.radioKey(i, "address").Fail("%s and %s would both be %v: put {index} in it", other, r.names[i], network.Address.Addr())
					return
				}
				holders[network.Address.Addr()] = r.names[i]
			}
		}
	}
}

// address lets an index that ends the address carry over, so that a grid fits in 10.0.0.{index}/16.
func (r *reader) address(node int, pattern string) netip.Prefix {
	if pattern == "" {
		return netip.Prefix{}
	} else if !strings.Contains(pattern, "/") {
		pattern += "/24"
	}
	prefix, err := netip.ParsePrefix(strings.ReplaceAll(strings.Replace(pattern, ".{index}/", ".0/", 1), "{index}", strconv.Itoa(node+1)))
	if err != nil || !prefix.Addr().Is4() || prefix.Bits() < 8 || prefix.Bits() > 30 {
		r.radioKey(node, "address").Fail("expected an IPv4 address such as 10.0.0.{index}/24")
		return netip.Prefix{}
	}
	address := prefix.Addr()
	for i := 0; i <= node && strings.Contains(pattern, ".{index}/"); i++ {
		address = address.Next()
	}
	if !prefix.Contains(address.Next()) {
		r.radioKey(node, "address").Fail("%v has no room for all the nodes: use a shorter prefix, such as /16", prefix.Masked())
	}
	return netip.PrefixFrom(address, prefix.Bits())
}

// appTimes are when the file starts and stops an app. Each is nil if it is not given.
type appTimes struct {
	start, stop *time.Duration
	waits       bool // for an event to start it
}
