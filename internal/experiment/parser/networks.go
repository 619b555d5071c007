package parser

import (
	"cmp"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/radio"
)

const (
	usualSSID    = "airloop"
	maxSSIDBytes = 32 // as in IEEE 802.11

	// indexMark stands in an address for the node's number, counted from 1.
	indexMark      = "{index}"
	usualPrefix    = "/24"
	shortestPrefix = 8
	longestPrefix  = 30 // leaves room for two hosts
)

var (
	modeName = schema.OneOf("mode", radio.AccessPoint, radio.Station, radio.AdHoc, radio.Mesh)
	// adHocName finds the spellings that are in use, such as ad-hoc, Ad Hoc and IBSS.
	adHocName = regexp.MustCompile(`^[-_\s]*(` + withSeparators("adhoc") + "|" + withSeparators("ibss") + `)$`)
	modeType  = schema.Type[radio.Mode]{
		Parse: parseMode,
		Shape: schema.AnyOf(modeName.Shape, schema.Matching(adHocName.String())),
	}
	addressType = schema.Type[string]{
		Parse: document.AnyText,
		Shape: schema.Matching(`^\s*([\d./]|\{index\})*\s*$`),
	}
)

// The radio keys that make an IP interface.
var (
	modeKey = schema.Key[radio.Mode]{
		Name: "mode",
		Doc:  "Makes the radio an access point or a station, or else an ad hoc or mesh interface for apps.",
		Type: modeType,
	}
	ssidKey = schema.Key[string]{
		Name: "ssid",
		Doc:  "The name of that interface's network.",
		Type: schema.Type[string]{Parse: parseSSID, Shape: oneLine(maxSSIDBytes)},
	}
	addressKey = schema.Key[string]{
		Name: "address",
		Doc:  "That interface's IPv4 address, such as 10.0.0.{index}/24.",
		Type: addressType,
	}
)

// readNetwork lays a map's keys over the network that it inherits.
func readNetwork(f *document.Field, r *spec.Radio) {
	r.Network.Mode = cmp.Or(modeKey.Get(f), r.Network.Mode)
	r.Network.SSID = cmp.Or(ssidKey.Get(f), r.Network.SSID)
	r.Network.Passphrase = cmp.Or(passphraseKey.Get(f), r.Network.Passphrase)
	r.AddressPattern = cmp.Or(addressKey.Get(f), r.AddressPattern)
}

// withSeparators is a regular expression for a word in any case, with hyphens, underscores or spaces anywhere.
func withSeparators(word string) (pattern string) {
	for _, letter := range word {
		pattern += quantity.AnyCase(string(letter)) + `[-_ ]*`
	}
	return pattern
}

func parseMode(text string) (radio.Mode, error) {
	if adHocName.MatchString(text) {
		return radio.AdHoc, nil
	}
	return modeName.Parse(text)
}

func parseSSID(text string) (string, error) {
	if text == "" || len(text) > maxSSIDBytes {
		return "", fmt.Errorf("a network's name has 1 to %d bytes, not %d", maxSSIDBytes, len(text))
	}
	return text, nil
}

// assignAddresses completes each node's network, and sees that no two have one address.
func (r *reader) assignAddresses() {
	holders := map[netip.Addr]string{}
	for i, name := range r.names {
		prefix := r.completeNetwork(i)
		if !prefix.IsValid() {
			continue
		}
		address := prefix.Addr()
		if other := holders[address]; other != "" {
			r.radioField(i, addressKey.Name).Fail("%s and %s would both be %v: put {index} in it", other, name, address)
			return
		}
		holders[address] = name
	}
}

// completeNetwork returns the node's address, if it has one.
func (r *reader) completeNetwork(node int) netip.Prefix {
	own := &r.Nodes[node].Radio
	network := &own.Network
	switch {
	case network.Mode == "":
		if own.AddressPattern != "" || network.SSID != "" || network.Passphrase != "" {
			r.radioField(node, modeKey.Name).Fail("ssid, passphrase and address go with a mode, and %s has none: "+
				"choose from ap, station, adhoc and mesh", r.names[node])
		}
	case network.Passphrase != "" && !network.Mode.HasAccessPoint():
		r.radioField(node, passphraseKey.Name).Fail("a passphrase goes with mode ap or station, not %s", network.Mode)
	default:
		// As on any ordinary network, the rate is controlled unless the file fixes it.
		givesRate := slices.Contains(own.Settings.Groups(), setting.Rate.Key)
		if !givesRate && (network.Mode.HasAccessPoint() || phy.Beyond(own.Settings.Radio())) {
			own.Settings = own.Settings.And(setting.AutoRate.To(true))
		}
		network.SSID = cmp.Or(network.SSID, usualSSID)
		network.Address = r.address(node, own.AddressPattern)
	}
	return network.Address
}

// address lets an index that ends the address carry over, so that a grid fits in 10.0.0.{index}/16.
func (r *reader) address(node int, pattern string) netip.Prefix {
	if pattern == "" {
		return netip.Prefix{}
	}
	if !strings.Contains(pattern, "/") {
		pattern += usualPrefix
	}
	const lastByte = "." + indexMark + "/"
	number := node + 1
	text := strings.Replace(pattern, lastByte, ".0/", 1)
	text = strings.ReplaceAll(text, indexMark, strconv.Itoa(number))
	prefix, err := netip.ParsePrefix(text)
	if err != nil || !prefix.Addr().Is4() || prefix.Bits() < shortestPrefix || prefix.Bits() > longestPrefix {
		r.radioField(node, addressKey.Name).Fail("expected an IPv4 address such as 10.0.0.{index}/24")
		return netip.Prefix{}
	}
	address := prefix.Addr()
	if strings.Contains(pattern, lastByte) {
		for range number {
			address = address.Next()
		}
	}
	// The last address of a network is for broadcasts.
	if !prefix.Contains(address.Next()) {
		r.radioField(node, addressKey.Name).Fail(
			"%v has no room for all the nodes: use a shorter prefix, such as /16", prefix.Masked())
	}
	return netip.PrefixFrom(address, prefix.Bits())
}
