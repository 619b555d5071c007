package emulator

import (
	"cmp"
	"slices"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// standardsByAge lists the standards, the oldest first.
var standardsByAge = []radio.Standard{radio.Legacy, radio.HT, radio.VHT}

func (r *Radio) inWiFiMedium() bool { return r.world.experiment.Medium.Model == spec.WiFi }

func (r *Radio) standards() []radio.Support {
	if !r.inWiFiMedium() {
		return nil
	}
	return []radio.Support{
		{Standard: radio.HT, MaxWidth: 40, MaxStreams: phy.MaxStreams},
		{Standard: radio.HT, At5GHz: true, MaxWidth: 40, MaxStreams: phy.MaxStreams},
		{Standard: radio.VHT, At5GHz: true, MaxWidth: 160, MaxStreams: phy.MaxStreams},
	}
}

// SetStandard implements [setting.WiFiDevice]. As on real nodes, 802.11n and ac need an access point.
func (r *Radio) SetStandard(standard radio.Standard) error {
	valid := standard == radio.Legacy || slices.Contains(standardsByAge, standard) && r.network.Mode.HasAccessPoint()
	return r.set(valid, "standard without mode ap or station", func() { r.wifiSettings.Standard = standard })
}

// SetWidth implements [setting.WiFiDevice].
func (r *Radio) SetWidth(width radio.Width) error {
	return r.set(slices.Contains(phy.Widths, width), "width", func() { r.wifiSettings.Width = width })
}

// SetStreams implements [setting.WiFiDevice].
func (r *Radio) SetStreams(streams int) error {
	return r.set(streams > 0 && streams <= phy.MaxStreams, "number of streams", func() { r.wifiSettings.Streams = streams })
}

// SetAggregation implements [setting.WiFiDevice].
func (r *Radio) SetAggregation(on bool) error {
	return r.set(true, "aggregation", func() { r.wifiSettings.Aggregation = &on })
}

// SetMCS implements [setting.WiFiDevice].
func (r *Radio) SetMCS(mcs radio.MCS) error {
	return r.set(mcs >= 0 && phy.Beyond(r.wifiSettings), "bit rate in its standard", func() {
		r.chooseRate(mac.Rates[0], &mcs, false)
	})
}

// SetAutoRate implements [setting.WiFiDevice].
func (r *Radio) SetAutoRate() error {
	return r.set(true, "bit rate", func() { r.chooseRate(mac.Rates[0], nil, true) })
}

// chooseRate takes the rate of broadcasts, which is also that of unicast frames unless one of the others is given.
func (r *Radio) chooseRate(rate radio.BitRate, mcs *radio.MCS, auto bool) {
	r.rate = rate
	r.rateIsSet = true
	r.wifiSettings.MCS = mcs
	r.wifiSettings.AutoRate = auto
}

// SetRTS implements [setting.WiFiDevice].
func (r *Radio) SetRTS(threshold radio.RTSThreshold) error {
	valid := threshold == radio.NeverRTS || r.inWiFiMedium()
	return r.set(valid, "RTS in this medium", func() { r.wifiSettings.RTS = &threshold })
}

// SetRetries implements [setting.WiFiDevice].
func (r *Radio) SetRetries(attempts int) error {
	return r.set(attempts > 0, "limit of attempts", func() { r.wifiSettings.Retries = attempts })
}

// A reach is how much of 802.11 a radio uses, or two of them have in common.
type reach struct {
	standard radio.Standard
	width    radio.Width
	streams  int
}

var legacyReach = reach{standard: radio.Legacy, width: phy.Narrow, streams: 1}

// reach narrows the settings to what the channel allows, since they are made one at a time.
func (r *Radio) reach() reach {
	if !phy.Beyond(r.wifiSettings) {
		return legacyReach
	}
	own := reach{
		standard: r.wifiSettings.Standard,
		width:    cmp.Or(r.wifiSettings.Width, phy.Narrow),
		streams:  max(r.wifiSettings.Streams, 1),
	}
	if own.standard == radio.HT || !phy.Is5GHz(r.channel) {
		own.standard = radio.HT
		own.width = min(own.width, 40)
	}
	for {
		if _, fits := phy.SpanOf(r.channel, own.width); fits {
			return own
		}
		own.width /= 2
	}
}

func (a reach) sharedWith(b reach) reach {
	oldest := min(slices.Index(standardsByAge, a.standard), slices.Index(standardsByAge, b.standard))
	return reach{standard: standardsByAge[oldest], width: min(a.width, b.width), streams: min(a.streams, b.streams)}
}

// schemes lists all that rate control may choose from.
func (a reach) schemes() (all []phy.Scheme) {
	if a.standard == radio.Legacy {
		for _, rate := range mac.Rates {
			all = append(all, phy.At(rate))
		}
		return all
	}
	for width := phy.Narrow; width <= a.width; width *= 2 {
		for streams := 1; streams <= a.streams; streams++ {
			all = append(all, phy.Schemes(a.standard, width, streams)...)
		}
	}
	return all
}

// nearest is the scheme for a fixed MCS, or the next below it that both ends have.
func (a reach) nearest(mcs radio.MCS) phy.Scheme {
	if a.standard == radio.Legacy {
		return phy.At(phy.Scheme{MCS: mcs}.Reference())
	}
	schemes := phy.Schemes(a.standard, a.width, a.streams)
	schemes = slices.DeleteFunc(schemes, func(s phy.Scheme) bool { return s.MCS > mcs })
	return schemes[len(schemes)-1]
}

func (r *Radio) placeInSpectrum() {
	r.primary, _ = phy.SpanOf(r.channel, phy.Narrow)
	r.span, _ = phy.SpanOf(r.channel, r.reach().width)
}

// chooseScheme finds the peer and the scheme of the attempt that is about to begin. As in Linux, an IP stack's
// frames have rate control unless a rate was set, and its broadcasts go at the lowest rate.
func (r *Radio) chooseScheme() {
	r.peer = nil
	if !r.broadcasting() {
		r.peer = r.peerAt(r.hop)
	}
	fixed := cmp.Or(r.faults.FixedRate, r.frame.Rate)
	switch {
	case fixed != 0:
		r.scheme = phy.At(fixed)
	case r.peer == nil && r.frame.fromStack && (!r.rateIsSet || r.network.Mode == radio.AccessPoint):
		r.scheme = phy.At(mac.Rates[0])
	case r.peer != nil && (r.wifiSettings.AutoRate || r.frame.fromStack && !r.rateIsSet):
		r.scheme = r.peer.controlFor(r).choose(r.world.clock.Now(), r.failures)
	case r.peer != nil && r.wifiSettings.MCS != nil:
		r.scheme = r.peer.schemeFor(r, *r.wifiSettings.MCS)
	default:
		r.scheme = phy.At(r.rate)
	}
	r.frame.sentAt = cmp.Or(r.scheme.Legacy, radio.OtherRate)
	if r.peer != nil && !r.peer.isSampling() {
		r.peer.scheme = r.scheme
	}
}
