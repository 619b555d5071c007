package emulator

import (
	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/radio"
	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

// A radiotap header is being filled in. See radiotap.org for its fields.
type radiotap struct {
	layers.RadioTapNamespace
	present layers.RadioTapPresent
}

// withRadiotap returns a copy of a frame, behind what the radio's card would say of it.
func (r *Radio) withRadiotap(frame []byte, seen capturedFrame, signal *radio.Power) []byte {
	tap := radiotap{present: layers.RadioTapPresentTSFT | layers.RadioTapPresentFlags}
	tap.TSFT = uint64(max(0, seen.began+seen.scheme.Preamble()).Microseconds())
	tap.addChannel(r.channel)
	tap.addScheme(seen.scheme)
	if seen.aggregate != 0 {
		tap.present |= layers.RadioTapPresentAMPDUStatus
		tap.AMPDUStatus.Reference = uint32(seen.aggregate)
	}
	if seen.from == r {
		tap.present |= layers.RadioTapPresentDBMTxPower | layers.RadioTapPresentTxFlags
		tap.DBMTxPower = int8(r.power)
	} else if reported := r.reportedSignal(signal); reported != nil {
		tap.present |= layers.RadioTapPresentDBMAntennaSignal
		tap.DBMAntennaSignal = int8(max(*reported, -128))
	}

	header := layers.RadioTap{
		Present:        []layers.RadioTapPresent{tap.present},
		RadioTapValues: []layers.RadioTapNamespace{tap.RadioTapNamespace},
	}
	const longestHeader = 64
	packet := gopacket.NewSerializeBufferExpectedSize(longestHeader+len(frame), 0)
	// Only a header that is far longer could fail.
	_ = gopacket.SerializeLayers(packet, gopacket.SerializeOptions{FixLengths: true}, &header, gopacket.Payload(frame))
	return packet.Bytes()
}

func (tap *radiotap) addChannel(channel radio.Channel) {
	tap.present |= layers.RadioTapPresentChannel
	tap.ChannelFrequency = layers.RadioTapChannelFrequency(channel.Megahertz())
	tap.ChannelFlags = layers.RadioTapChannelFlagsOFDM | layers.RadioTapChannelFlagsGhz2
	if phy.Is5GHz(channel) {
		tap.ChannelFlags = layers.RadioTapChannelFlagsOFDM | layers.RadioTapChannelFlagsGhz5
	}
}

// These are the numbers that radiotap gives the widths.
var (
	htWidths  = map[radio.Width]layers.RadioTapMCSFlags{20: 0, 40: 1}
	vhtWidths = map[radio.Width]uint8{20: 0, 40: 1, 80: 4, 160: 11}
)

func (tap *radiotap) addScheme(scheme phy.Scheme) {
	const (
		rateUnit     = radio.Mbps / 2
		mcsPerStream = 8 // 802.11n numbers them through
	)
	switch {
	case scheme.IsLegacy():
		tap.present |= layers.RadioTapPresentRate
		tap.Rate = layers.RadioTapRate(scheme.Legacy / rateUnit)
	case scheme.Standard == radio.HT:
		tap.present |= layers.RadioTapPresentMCS
		tap.MCS = layers.RadioTapMCS{
			Known: layers.RadioTapMCSKnownBandwidth | layers.RadioTapMCSKnownMCSIndex | layers.RadioTapMCSKnownGuardInterval |
				layers.RadioTapMCSKnownHTFormat | layers.RadioTapMCSKnownFECType | layers.RadioTapMCSKnownSTBC |
				layers.RadioTapMCSKnownNESS,
			Flags: htWidths[scheme.Width],
			MCS:   uint8(int(scheme.MCS) + mcsPerStream*(scheme.Streams-1)),
		}
	default:
		tap.present |= layers.RadioTapPresentVHT
		tap.VHT.Known = layers.RadioTapVHTKnownBandwidth | layers.RadioTapVHTKnownGI | layers.RadioTapVHTKnownSTBC
		tap.VHT.Bandwidth = vhtWidths[scheme.Width]
		tap.VHT.MCSNSS[0] = layers.RadioTapVHTMCSNSS(int(scheme.MCS)<<4 | scheme.Streams)
	}
}
