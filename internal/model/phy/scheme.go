// Package phy is the physical layer of 802.11a/g, n and ac: the bit rates, how long a
// transmission lasts, and where a channel lies. The guard interval is always the long one.
package phy

import (
	"fmt"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/radio"
)

// A Scheme is how one transmission is modulated. For 802.11a/g only Legacy is set.
type Scheme struct {
	Legacy radio.BitRate

	Standard radio.Standard
	Width    radio.Width
	Streams  int
	MCS      radio.MCS
}

// At is the scheme of an 802.11a/g bit rate.
func At(rate radio.BitRate) Scheme { return Scheme{Legacy: rate} }

// IsLegacy reports whether the scheme is one of 802.11a/g.
func (s Scheme) IsLegacy() bool { return s.Legacy != 0 }

// MaxStreams is the most that a file may ask for.
const MaxStreams = 4

// A coding is a modulation, and the rate of its code.
type coding struct {
	bitsPerCarrier int
	dataBits       int // of every codedBits
	codedBits      int
}

// codings has an entry for each MCS.
var codings = []coding{
	{bitsPerCarrier: 1, dataBits: 1, codedBits: 2},
	{bitsPerCarrier: 2, dataBits: 1, codedBits: 2},
	{bitsPerCarrier: 2, dataBits: 3, codedBits: 4},
	{bitsPerCarrier: 4, dataBits: 1, codedBits: 2},
	{bitsPerCarrier: 4, dataBits: 3, codedBits: 4},
	{bitsPerCarrier: 6, dataBits: 2, codedBits: 3},
	{bitsPerCarrier: 6, dataBits: 3, codedBits: 4},
	{bitsPerCarrier: 6, dataBits: 5, codedBits: 6},
	{bitsPerCarrier: 8, dataBits: 3, codedBits: 4},
	{bitsPerCarrier: 8, dataBits: 5, codedBits: 6},
}

// references has, for each MCS, the 802.11a/g rate that is most like it. The rate of an ACK or a CTS follows from that.
var references = []radio.BitRate{6, 12, 18, 24, 36, 48, 54, 54, 54, 54}

// carriers is the number of OFDM subcarriers that hold data, in a channel of some width.
func carriers(width radio.Width) int {
	switch width {
	case 40:
		return 108
	case 80:
		return 234
	case 160:
		return 468
	}
	return 52
}

const symbol = 4 * time.Microsecond

// Delivery is the chance that so many bits arrive without an error.
func (s Scheme) Delivery(sinr float64, bits int) float64 {
	if s.IsLegacy() {
		return channel.OFDMDelivery(sinr, s.Legacy, bits)
	}
	return channel.MCSDelivery(sinr, s.MCS, bits)
}

// Reference is the 802.11a/g bit rate that is most like the scheme.
func (s Scheme) Reference() radio.BitRate {
	if s.IsLegacy() {
		return s.Legacy
	}
	return references[s.MCS] * radio.Mbps
}

func (s Scheme) bitsPerSymbol() int {
	if s.IsLegacy() {
		return int(s.Legacy / radio.BitRate(time.Second/symbol))
	}
	used := codings[s.MCS]
	return carriers(s.Width) * s.Streams * used.bitsPerCarrier * used.dataBits / used.codedBits
}

// BitRate is that of the data symbols.
func (s Scheme) BitRate() radio.BitRate {
	return radio.BitRate(s.bitsPerSymbol()) * radio.BitRate(time.Second/symbol)
}

// Preamble is the time before the first data symbol.
func (s Scheme) Preamble() time.Duration {
	const (
		legacy = 20 * time.Microsecond
		ht     = legacy + 12*time.Microsecond // HT-SIG and the short training field
		vht    = ht + symbol                  // VHT-SIG-B
	)
	if s.IsLegacy() {
		return legacy
	}
	trainingFields := s.Streams
	if s.Streams == 3 {
		trainingFields = 4
	}
	training := time.Duration(trainingFields) * symbol
	if s.Standard == radio.VHT {
		return vht + training
	}
	return ht + training
}

const serviceAndTailBits = 16 + 6

// BytesIn is the most whose transmission lasts no longer than that.
func (s Scheme) BytesIn(airtime time.Duration) int {
	symbols := int((airtime - s.Preamble()) / symbol)
	return (symbols*s.bitsPerSymbol() - serviceAndTailBits) / 8
}

// Airtime is how long a transmission of that many bytes lasts.
func (s Scheme) Airtime(bytes int) time.Duration {
	perSymbol := s.bitsPerSymbol()
	symbols := (8*bytes + serviceAndTailBits + perSymbol - 1) / perSymbol
	return s.Preamble() + time.Duration(symbols)*symbol
}

// missing lists the schemes of 802.11ac whose bits do not divide evenly among the encoders
// (IEEE 802.11-2020, section 21.5).
var missing = []Scheme{
	{Standard: radio.VHT, Width: 20, Streams: 1, MCS: 9},
	{Standard: radio.VHT, Width: 20, Streams: 2, MCS: 9},
	{Standard: radio.VHT, Width: 20, Streams: 4, MCS: 9},
	{Standard: radio.VHT, Width: 80, Streams: 3, MCS: 6},
	{Standard: radio.VHT, Width: 160, Streams: 3, MCS: 9},
}

// Schemes lists those of 802.11n or ac with just that width and that many streams, the slowest first.
func Schemes(standard radio.Standard, width radio.Width, streams int) []Scheme {
	last := radio.MCS(7)
	if standard == radio.VHT {
		last = 9
	}
	var schemes []Scheme
	for mcs := range last + 1 {
		scheme := Scheme{Standard: standard, Width: width, Streams: streams, MCS: mcs}
		if !slices.Contains(missing, scheme) {
			schemes = append(schemes, scheme)
		}
	}
	return schemes
}

func (s Scheme) String() string {
	if s.IsLegacy() {
		return s.Legacy.String()
	}
	return fmt.Sprintf("802.11%s %v at %v on %d streams", s.Standard, s.MCS, s.Width, s.Streams)
}
