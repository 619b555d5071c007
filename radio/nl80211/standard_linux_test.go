package nl80211

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/mdlayher/genetlink"
	"golang.org/x/sys/unix"

	"github.com/airloop/airloop/radio"
)

// wifiSettings shows what is read back, but for the country, the channel, the power and the window.
func (d *device) wifiSettings(t *testing.T) string {
	t.Helper()
	settings := d.mustRead(t)
	settings.Country = ""
	settings.Channel = 0
	settings.Power = nil
	settings.Window = 0
	text, err := json.Marshal(settings)
	must(t, err)
	return string(text)
}

// mask shows the last one that was set at 5 GHz.
func (k *kernel) mask() string {
	band := find(k.last[unix.NL80211_CMD_SET_TX_BITRATE_MASK], unix.NL80211_ATTR_TX_RATES, unix.NL80211_BAND_5GHZ)
	var vht []uint16
	for encoded := find(band, unix.NL80211_TXRATE_VHT); len(encoded) > 0 && len(vht) < 3; encoded = encoded[2:] {
		vht = append(vht, binary.NativeEndian.Uint16(encoded))
	}
	return fmt.Sprintf("legacy %v ht %v vht %x", find(band, unix.NL80211_TXRATE_LEGACY), find(band, unix.NL80211_TXRATE_HT), vht)
}

func TestStandardsComeFromTheCard(t *testing.T) {
	says(t, newKernel(t).node(Config{}).Radios()[0].Standards, "[{n false 40 MHz 2} {n true 40 MHz 2} {ac true 80 MHz 2}]")
}

func TestRatesAreMasked(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{}, at5GHz(radio.AccessPoint, radio.Settings{}))
	says(t, d.wifiSettings(t), "{}")
	must(t, d.SetRate(54*radio.Mbps))
	says(t, k.mask(), "legacy [108] ht [] vht [0 0 0]")
	says(t, d.wifiSettings(t), `{"rate_bps":54000000}`)
	says(t, d.SetMCS(3), "mcs3 needs standard n or ac")
	must(t, d.SetAutoRate())
	says(t, k.mask(), "legacy [] ht [] vht []")
	says(t, d.wifiSettings(t), `{"auto_rate":true}`)

	k = newKernel(t)
	d = k.claim(Config{}, at5GHz(radio.AccessPoint, radio.Settings{Standard: radio.HT}))
	says(t, k.mask(), "ht [0 1 2 3 4 5 6 7] vht []")
	must(t, d.SetAutoRate(), d.SetStreams(2), d.SetMCS(3))
	says(t, k.mask(), "legacy [] ht [11] vht []")
	says(t, d.wifiSettings(t), `{"streams":2,"mcs":3}`)
	says(t, d.SetRate(6*radio.Mbps), "is a rate of 802.11a/g")
	says(t, d.SetStreams(3), "takes streams up to 2")

	k = newKernel(t)
	d = k.claim(Config{}, at5GHz(radio.Station, radio.Settings{Standard: radio.VHT, Width: 80, Streams: 2}))
	says(t, k.mask(), "vht [3ff 3ff 0]")
	must(t, d.SetMCS(9))
	says(t, k.mask(), "legacy [] ht [15] vht [0 200 0]")
}

func TestADriverWithoutAMaskHasOnlyRateControl(t *testing.T) {
	k := newKernel(t)
	k.noRateMask = true
	d := k.claim(Config{}, at5GHz(radio.Station, radio.Settings{Standard: radio.HT}))
	must(t, d.SetStreams(1), d.SetAutoRate())
	says(t, d.SetMCS(3), "takes no fixed rate")
	says(t, d.wifiSettings(t), `{"auto_rate":true}`)
}

func TestARateThatANewAccessPointForbidsIsNoLongerReadBack(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{}, labNetwork(radio.Station))
	must(t, d.SetRate(54*radio.Mbps))
	k.daemons[0].associate(2412, unix.NL80211_CHAN_WIDTH_20_NOHT)
	says(t, d.wifiSettings(t), `{"rate_bps":54000000}`)

	k.refusals[unix.NL80211_CMD_SET_TX_BITRATE_MASK] = unix.EINVAL
	k.daemons[0].associate(2412, unix.NL80211_CHAN_WIDTH_20_NOHT)
	says(t, d.wifiSettings(t), "{}")
}

func TestARateThatComesDuringAnAssociationIsSetAfterIt(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{}, at5GHz(radio.Station, radio.Settings{}))
	k.refusals[unix.NL80211_CMD_SET_TX_BITRATE_MASK] = unix.EINVAL
	must(t, d.SetRate(36*radio.Mbps))
	clear(k.refusals)
	k.daemons[0].associate(5180, unix.NL80211_CHAN_WIDTH_20_NOHT)
	d.Membership()
	says(t, k.mask(), "legacy [72]")
}

func TestAStationHasNoMoreThanItsAccessPoint(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{}, at5GHz(radio.Station, radio.Settings{Standard: radio.VHT, Width: 80}))
	must(t, d.SetStandard(radio.VHT), d.SetWidth(80), d.SetAggregation(true))
	says(t, d.SetStandard(radio.HT), "keeps the standard with which it started, which is ac")
	says(t, d.SetWidth(40), "keeps the width with which it started, which is 80 MHz")
	if len(k.daemons) != 1 {
		t.Errorf("%d daemons were started", len(k.daemons))
	}
	for _, c := range []struct {
		hasVHT bool
		width  uint32
		want   string
	}{
		{hasVHT: true, width: unix.NL80211_CHAN_WIDTH_80, want: `{"standard":"ac","width_mhz":80,"aggregation":true}`},
		{width: unix.NL80211_CHAN_WIDTH_40, want: `{"standard":"n","width_mhz":40,"aggregation":true}`},
		{width: unix.NL80211_CHAN_WIDTH_20_NOHT, want: `{"standard":"legacy","width_mhz":20,"aggregation":false}`},
	} {
		k.scanned = []genetlink.Message{scanEntry(heardAccessPoint{ssid: "lab", hasVHT: c.hasVHT, associated: true})}
		k.daemons[0].associate(5180, c.width)
		says(t, d.wifiSettings(t), c.want)
	}
}

func TestAggregationIsTurnedOffOnlyIfTheDriverCan(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{}, at5GHz(radio.AccessPoint, radio.Settings{Standard: radio.HT}))
	says(t, d.SetAggregation(false), "its driver has no switch for aggregation")
	k.switchesAggregation = true
	must(t, d.SetAggregation(false))
	says(t, d.wifiSettings(t), `{"aggregation":false}`)
}

func TestOtherModesTakeTheLegacySettings(t *testing.T) {
	for _, request := range []radio.Request{{}, labNetwork(radio.AdHoc), labNetwork(radio.Mesh)} {
		d := newKernel(t).claim(Config{}, request)
		must(t, d.SetStandard(radio.Legacy), d.SetWidth(20), d.SetStreams(1), d.SetAggregation(false))
		must(t, d.SetRate(24*radio.Mbps), d.SetAutoRate())
		says(t, d.wifiSettings(t), `"standard":"legacy","width_mhz":20,"streams":1,"aggregation":false,"auto_rate":true}`)
		if rate := d.mustRead(t).Rate; rate != 0 {
			t.Errorf("rate control is read back beside %v", rate)
		}
		for _, err := range []error{d.SetStandard(radio.HT), d.SetWidth(40), d.SetStreams(2), d.SetMCS(1)} {
			says(t, err, "use mode ap and station")
		}
	}
}

func TestRTSAndRetriesAreSetAndRestored(t *testing.T) {
	k := newKernel(t)
	k.rts = 2000
	before := k.state()
	d := k.claim(Config{}, radio.Request{})
	must(t, d.SetRTS(500), d.SetRTS(radio.AlwaysRTS), d.SetRetries(3))
	says(t, k.state(), "rts 0 retries {3 3}")
	says(t, d.wifiSettings(t), `"rts_bytes":0,"retries":3}`)
	must(t, d.SetRTS(radio.NeverRTS))
	says(t, d.wifiSettings(t), `"rts_bytes":-1,`)

	// An injected frame has its own limit, in the last byte of its radiotap header.
	must(t, d.Send(radio.Frame{To: peer, Body: []byte("x")}))
	packet := <-k.socket.out
	if retries := packet[packet[tapLengthAt]-1]; retries != 2 {
		t.Errorf("the frame is given %d retries", retries)
	}

	must(t, d.Restore())
	if k.state() != before {
		t.Errorf("it was %s, and is left %s", before, k.state())
	}
}

func TestARetryLimitThatRateControlIgnoresIsNotReadBack(t *testing.T) {
	d := newKernel(t).claim(Config{}, labNetwork(radio.AccessPoint))
	must(t, d.SetRetries(3))
	says(t, d.wifiSettings(t), "{}")
}

func TestTheKernelsQueueHoldsAnAggregate(t *testing.T) {
	k := newKernel(t)
	d := k.claim(Config{}, at5GHz(radio.Station, radio.Settings{Standard: radio.HT, Width: 40}))
	queued := func() int {
		frame := radio.Frame{To: peer, Body: make([]byte, 1468)}
		return int(kernelQueueTime / d.sending.Load().timeOf(frame).expected)
	}
	// 4 ms holds 45 frames of 12000 bits at 135 Mb/s, and 4 at a tenth of that.
	says(t, queued(), "45")
	k.stations = []genetlink.Message{stationEntry(peer, func(ae attributes) {
		nest(ae, func(ae attributes) { ae.Uint32(unix.NL80211_RATE_INFO_BITRATE32, 135) }, unix.NL80211_STA_INFO_TX_BITRATE)
	})}
	d.Membership()
	if queued() != 4 {
		t.Errorf("at the lowest rate it queues %d frames", queued())
	}
}

func TestAWriterCannotOutrunTheFastestRate(t *testing.T) {
	var limit speedLimit
	began := time.Now()
	now := began
	for range 1000 {
		now = now.Add(limit.delay(time.Millisecond, now))
	}
	if took := now.Sub(began); took < 950*time.Millisecond || took > time.Second {
		t.Errorf("a second of frames was written in %v", took)
	}
}
