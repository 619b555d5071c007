package nl80211

// These tests are whole runs, with the real controller and real agents on fake kernels.

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mdlayher/wifi"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/radio"
)

// bothWays has the card send as fast as it may, and hear a few frames.
const bothWays = `
duration: 1s
measure_from: 0s
nodes: [card, a, b]
radio: {channel: 6}
flows:
  out: {transport: broadcast, source: card, receivers: a, packet_size: 1000B}
  in: {transport: broadcast, source: b, receivers: card, packet_size: 1000B, rate: 10pps}`

// A trial is a card, and the causes that a run with it must give. Where there is none, the card must do as it is asked.
type trial struct {
	profile
	config  Config
	channel radio.Channel // 0 for 6

	// These are why a run is refused: any, one that gives a power, and one that gives a window.
	unusable     string
	refusesPower string
	refusesCW    string
	// These are in the warnings of a run that goes ahead.
	otherRate  string
	otherPower string
	held       string
}

const (
	inAdHocMode = "this radio is in ad hoc mode"
	belowLeast  = "below this radio's least"
	disobeys    = "its driver does not obey"
	unverified  = "airloop does not know the driver newchip"
)

var trials = map[string]trial{
	"ath5k":              {profile: ath5k, refusesCW: inAdHocMode, otherPower: belowLeast},
	"ath9k":              {profile: ath9k},
	"ath9k at 5 GHz":     {profile: ath9k, channel: 36},
	"ath9k two chains":   {profile: ath9kTwoChains, otherPower: belowLeast},
	"ath9k three chains": {profile: ath9kThreeChains, otherPower: belowLeast},
	"ath9k world EEPROM": {profile: ath9kWorldEEPROM, channel: 36, unusable: "EEPROM limits its channels"},
	"ath9k Linux 4.4":    {profile: ath9kOn44, refusesCW: "Linux 4.4 ignores a frame's own bit rate"},
	"ath9k Linux 3.18":   {profile: ath9kOn318, refusesCW: inAdHocMode, otherPower: "reports no power"},
	"ath9k_htc":          {profile: ath9kHTC, otherRate: "passes no bit rate to the firmware"},
	"ath10k":             {profile: ath10k, otherRate: "leaves the bit rate to the firmware"},
	"ath10k 10.x":        {profile: ath10kFirmware10, channel: 36, otherRate: "leaves the bit rate to the firmware"},
	"ath10k ad hoc": {
		profile:   ath10k,
		config:    Config{Setup: AdHoc},
		refusesCW: inAdHocMode,
		otherRate: "takes the multicast rate for another",
	},
	"ath10k ad hoc at 5 GHz": {profile: ath10k, config: Config{Setup: AdHoc}, channel: 36, refusesCW: inAdHocMode},
	"ath11k":                 {profile: ath11k, otherRate: "leaves the bit rate to the firmware", otherPower: belowLeast},
	"ath12k":                 {profile: ath12k, unusable: "no ad hoc mode, and no monitor mode"},

	"mt76x2":      {profile: mt76x2},
	"mt7615":      {profile: mt7615},
	"mt7915":      {profile: mt7915},
	"mt7921":      {profile: mt7921, otherPower: "reads back the same power whatever it sends"},
	"mt7921 6.12": {profile: mt7921On612, otherPower: "a field that the kernel does not update"},

	"iwlmvm":                    {profile: iwlmvm, refusesCW: inAdHocMode},
	"iwlmvm at 5 GHz":           {profile: iwlmvm, channel: 36, refusesCW: inAdHocMode},
	"iwlmvm 6.12":               {profile: iwlmvmOn612, refusesCW: inAdHocMode},
	"iwlmvm 6.12 at 5 GHz":      {profile: iwlmvmOn612, channel: 36, refusesCW: inAdHocMode},
	"iwlmvm firmware rate":      {profile: iwlmvmFirmwareRate, refusesCW: inAdHocMode, otherRate: disobeys},
	"iwlmvm firmware rate 6.12": {profile: iwlmvmFirmwareRateOn612, refusesCW: inAdHocMode},
	"iwlmvm firmware rate 6.12 at 5 GHz": {
		profile:   iwlmvmFirmwareRateOn612,
		channel:   36,
		refusesCW: inAdHocMode,
		otherRate: disobeys,
	},
	"iwldvm": {profile: iwldvm, refusesCW: inAdHocMode, otherRate: "sends broadcasts at the lowest bit rate"},

	"rtw88 USB": {
		profile:      rtw88USB,
		refusesPower: "accepts a transmit power and never uses it",
		refusesCW:    inAdHocMode,
		otherRate:    "chooses the bit rate by itself",
	},
	"rtw88 PCI": {
		profile:      rtw88PCI,
		refusesPower: "accepts a transmit power and never uses it",
		refusesCW:    inAdHocMode,
		otherRate:    "chooses the bit rate by itself",
		held:         "holds broadcasts back",
	},
	"brcmfmac": {profile: brcmfmac, unusable: "cannot inject frames"},

	"unknown":          {profile: unknownSound, refusesCW: inAdHocMode},
	"unknown full MAC": {profile: unknownFullMAC, refusesCW: inAdHocMode},
	"unknown faulty":   {profile: unknownFaulty, refusesCW: inAdHocMode, otherRate: disobeys, otherPower: unverified},
}

// An order is what a file asks of every radio. It has a window or a backoff.
type order struct {
	channel radio.Channel
	rate    radio.BitRate
	power   *radio.Power
	window  int
	backoff time.Duration
}

func (o order) overrides() []string {
	overrides := []string{fmt.Sprintf("radio.channel=%d", o.channel), fmt.Sprintf("radio.rate=%dMbps", o.rate/radio.Mbps)}
	if o.power != nil {
		overrides = append(overrides, fmt.Sprintf("radio.power=%gdBm", float64(*o.power)))
	}
	if o.window > 0 {
		return append(overrides, fmt.Sprintf("radio.cw=%d", o.window), "duration=300ms")
	}
	return append(overrides, fmt.Sprintf("radio.backoff=%v", o.backoff))
}

func TestEachCardGivesTrueFiguresOrSaysWhatIsWrong(t *testing.T) {
	for name, c := range trials {
		inLab(t, name, func(t *testing.T, l *lab) {
			l.addCard(c.profile, c.config)
			channel := cmp.Or(c.channel, 6)
			paced := order{channel: channel, rate: 18 * radio.Mbps, power: new(radio.Power(0)), backoff: 2 * time.Millisecond}
			windowed := order{channel: channel, rate: 36 * radio.Mbps, power: new(radio.Power(11)), window: 63}
			if c.unusable != "" {
				l.expectRefusal(paced, c.unusable)
				return
			}
			if c.refusesPower != "" {
				l.expectRefusal(paced, c.refusesPower)
				paced.power = nil
				windowed.power = nil
			}
			l.expectTruth(paced, c)
			if c.refusesCW != "" {
				l.expectRefusal(windowed, c.refusesCW)
				return
			}
			l.expectTruth(windowed, c)
		})
	}
}

func (l *lab) expectRefusal(asked order, cause string) {
	l.t.Helper()
	o := l.run(bothWays, asked.overrides()...)
	says(l.t, o.Error, "card: ")
	says(l.t, o.Error, cause)
	if o.Status != results.Failed || o.truth != nil {
		l.t.Errorf("the run is %s, and sent %d frames", o.Status, len(o.truth))
	}
}

// expectTruth holds a run's summary to what went over the air.
func (l *lab) expectTruth(asked order, c trial) {
	t := l.t
	o := l.complete(bothWays, asked.overrides()...)
	sent := o.dataFrom(l.kernels["card"])
	o.checkDelivery(t, "out", "a", sent)
	o.checkDelivery(t, "in", "card", o.dataFrom(l.kernels["b"]))
	last := sent[len(sent)-1]
	for _, frame := range sent {
		if frame.rate != last.rate || frame.power != last.power || frame.window != last.window {
			t.Fatalf("one frame went as %+v, and another as %+v", frame, last)
		}
	}
	stated := setting.Channel.Of(o.Nodes["card"].Settings)
	if stated != asked.channel || stated.Megahertz() != last.megahertz {
		t.Errorf("channel %d is stated, and it sent at %d MHz", stated, last.megahertz)
	}
	o.checkRate(t, asked.rate, last.rate, c.otherRate)
	o.checkPower(t, asked.power, last.power, c.otherPower)
	if c.held != "" {
		o.expectWarning(t, c.held)
		return
	}
	o.checkBackoff(t, asked, sent)
	for i, kind := range o.WarningKinds {
		isExpected := kind.Kind == "rate-ignored" && c.otherRate != "" || kind.Kind == "unverified-driver"
		if kind.Weight != "note" && !isExpected {
			t.Errorf("a false alarm: %s", o.Warnings[i])
		}
	}
}

// expectWarning wants one that names the card, and gives a cause.
func (o outcome) expectWarning(t *testing.T, cause string) {
	t.Helper()
	givesCause := func(text string) bool { return strings.HasPrefix(text, "card: ") && strings.Contains(text, cause) }
	if cause == "" || !slices.ContainsFunc(o.Warnings, givesCause) {
		t.Errorf("no warning about the card gives the cause %q: %q", cause, o.Warnings)
	}
}

func (o outcome) checkDelivery(t *testing.T, flow, receiver string, sent []transmission) {
	t.Helper()
	// Some are still in the kernel when the run ends.
	if got := o.delivered(flow, receiver); got == 0 || got > len(sent) || got < len(sent)-2*queueLength {
		t.Fatalf("%s got %d frames of %d", receiver, got, len(sent))
	}
}

func (o outcome) checkRate(t *testing.T, asked, used radio.BitRate, cause string) {
	t.Helper()
	node := o.Nodes["card"]
	if node.AskedRate != asked || node.HeardRate != used {
		t.Errorf("%v is stated as asked and %v as heard, want %v and %v", node.AskedRate, node.HeardRate, asked, used)
	}
	stated, isStated := setting.Rate.In(node.Settings)
	if isStated && stated != used {
		t.Errorf("%v is stated, and it sent at %v", stated, used)
	}
	if !isStated || used != asked || cause != "" {
		o.expectWarning(t, cause)
		o.expectWarning(t, fmt.Sprintf("its frames come at %v", used))
	}
}

func (o outcome) checkPower(t *testing.T, asked *radio.Power, used radio.Power, cause string) {
	t.Helper()
	node := o.Nodes["card"]
	stated, isStated := setting.Power.In(node.Settings)
	if isStated && stated != used && !node.Unverified {
		t.Errorf("%v is stated, and it sent at %v", stated, used)
	}
	if asked != nil && (!isStated || used != *asked) {
		o.expectWarning(t, cause)
	}
}

func (o outcome) checkBackoff(t *testing.T, asked order, sent []transmission) {
	t.Helper()
	settings := o.Nodes["card"].Settings
	window, isStated := setting.ContentionWindow.In(settings)
	if isStated && window != sent[0].window || asked.window > 0 && window != asked.window {
		t.Errorf("a window of %d is stated, and it used %d", window, sent[0].window)
	}
	// The mean of the card's 100 to 500 waits has a standard error of 3 to 10%.
	tolerance := 3 / math.Sqrt(float64(len(sent)))
	stated := setting.Backoff.Of(settings)
	if used := o.meanBackoff(sent); math.Abs(float64(used)/float64(stated)-1) > tolerance {
		t.Errorf("a backoff of %v is stated, and it waited %v", stated, used)
	}
	if asked.backoff > 0 && stated != asked.backoff {
		t.Errorf("a backoff of %v is stated, want %v", stated, asked.backoff)
	}
}

// meanBackoff is the wait between two of a sender's frames, beyond DIFS. It leaves out
// the waits in which another node sent.
func (o outcome) meanBackoff(sent []transmission) time.Duration {
	var total, waits time.Duration
	for i := slices.Index(o.truth, sent[0]) + 1; i < len(o.truth); i++ {
		before, frame := o.truth[i-1], o.truth[i]
		if before.sender == sent[0].sender && frame.sender == before.sender {
			total += frame.start.Sub(before.end) - frame.difs()
			waits++
		}
	}
	return total / waits
}

func TestAForcedAccessPointThatIsDeafOrHoldsBroadcastsIsNamed(t *testing.T) {
	const (
		deaf  = "it hears nobody"
		holds = "holds broadcasts back"
	)
	for name, c := range map[string]struct {
		profile
		faults []string
	}{
		"ath5k":  {profile: ath5k, faults: []string{deaf}},
		"iwlmvm": {profile: iwlmvm, faults: []string{deaf, holds}},
		"rtw88":  {profile: rtw88PCI, faults: []string{holds}},
	} {
		inLab(t, name, func(t *testing.T, l *lab) {
			l.addCard(c.profile, Config{Setup: AccessPoint})
			o := l.complete(bothWays, "duration=300ms")
			for _, fault := range c.faults {
				o.expectWarning(t, fault)
			}
			for _, text := range o.Warnings {
				isFault := strings.Contains(text, deaf) || strings.Contains(text, holds)
				if isFault && !strings.HasPrefix(text, "card: ") {
					t.Errorf("a sound node is blamed: %s", text)
				}
			}
		})
	}
}

// Routes are found by probes at each bit rate, and the frames are then acknowledged.
func TestUnicastFramesGoAtTheStatedRateOrTheRunSaysSo(t *testing.T) {
	for _, name := range []string{"ath5k", "ath9k", "ath9k Linux 4.4", "ath10k", "mt76x2", "iwlmvm 6.12 at 5 GHz"} {
		inLab(t, name, func(t *testing.T, l *lab) {
			c := trials[name]
			card := l.addCard(c.profile, c.config)
			o := l.complete(bothWays,
				fmt.Sprintf("radio.channel=%d", cmp.Or(c.channel, 6)),
				"radio.rate=18Mbps",
				"flows.out.transport=unicast",
				"flows.out.rate=80pps",
				"flows.in=",
			)
			sent := o.dataFrom(card)
			used := sent[len(sent)-1].rate
			if got := o.delivered("out", "a"); got < 70 || o.Nodes["card"].HeardRate != used {
				t.Errorf("a got %d packets, said to be at %v and sent at %v", got, o.Nodes["card"].HeardRate, used)
			}
			if used != 18*radio.Mbps {
				o.expectWarning(t, fmt.Sprintf("its frames come at %v", used))
			}
		})
	}
}

// It can be used only so, and must then not be surveyed, which would take it off its channel.
func TestAttachedFullMACCardsCarryFrames(t *testing.T) {
	inLab(t, "brcmfmac", func(t *testing.T, l *lab) {
		for _, name := range []string{"card", "a", "b"} {
			k := l.addKernel(name, brcmfmac).join(wifi.InterfaceTypeAdHoc)
			l.startAgent(name, k.node(Config{Attach: "wlan0", Post: l.loop.Post}))
		}
		card := l.kernels["card"]
		o := l.complete(bothWays, "radio.channel=1", "radio.rate=18Mbps", "radio.power=11dBm")
		sent := o.dataFrom(card)
		o.checkDelivery(t, "out", "a", sent)
		o.checkDelivery(t, "in", "card", o.dataFrom(l.kernels["b"]))
		o.checkPower(t, new(radio.Power(11)), sent[0].power, "")
		says(t, o.Warnings, "the driver takes no bit rate")
		if stated, isStated := setting.Rate.In(o.Nodes["card"].Settings); isStated || card.surveys > 0 {
			t.Errorf("%v is stated, and there were %d surveys", stated, card.surveys)
		}
	})
}

func TestAdHocModeNeedsNoAccessPoint(t *testing.T) {
	inLab(t, "iwldvm", func(t *testing.T, l *lab) {
		card := l.addCard(iwldvm.with(func(p *profile) { p.modes = p.modes[:1] }), Config{})
		o := l.complete(bothWays, "radio.mode=adhoc", "radio.ssid=lab")
		o.checkDelivery(t, "out", "a", o.dataFrom(card))
		o.checkDelivery(t, "in", "card", o.dataFrom(l.kernels["b"]))
	})
}

func TestASlowRequestHoldsUpNeitherFramesNorReports(t *testing.T) {
	inLab(t, "3 s", func(t *testing.T, l *lab) {
		card := l.addCard(ath9k, Config{})
		l.atTimeZero = func() { card.stallNextRequest(3 * time.Second) }
		o := l.complete(bothWays, "duration=5s", "flows.out.rate=100pps")
		sent := o.dataFrom(card)
		for i := 1; i < len(sent); i++ {
			if gap := sent[i].start.Sub(sent[i-1].start); gap > 12*time.Millisecond {
				t.Errorf("frame %d came %v after the one before", i, gap)
			}
		}
		if len(sent) < 499 || o.delivered("in", "card") < 49 || card.stall != 0 {
			t.Errorf("it sent %d and got %d, with a stall of %v left", len(sent), o.delivered("in", "card"), card.stall)
		}
		if o.Rounds.Count < 4 || o.Rounds.Incomplete > 0 || o.Warnings != nil {
			t.Errorf("the rounds were %+v, and the warnings %q", o.Rounds, o.Warnings)
		}
	})
}

// A shallowNode's radios say that they take only two frames at once.
type shallowNode struct{ *Node }

type shallowDevice struct{ radio.Device }

func (n shallowNode) Claim(request radio.Request, listener radio.Listener) (radio.Device, error) {
	d, err := n.Node.Claim(request, listener)
	return shallowDevice{Device: d}, err
}

func (d shallowDevice) Capabilities() radio.Capabilities {
	can := d.Device.Capabilities()
	can.Queue = 2
	return can
}

func TestEnoughFramesAreInFlightToFillTheAir(t *testing.T) {
	for name, c := range map[string]struct {
		profile
		onlyTwo     bool
		least, most float64
	}{
		"with statuses":    {profile: ath9k, least: 0.98, most: 1.02},
		"without statuses": {profile: mt76x2, least: 0.98, most: 1.02},
		// Each of two frames takes 0.28 ms in every 1.28.
		"two in flight": {profile: ath9k, onlyTwo: true, least: 0.4, most: 0.5},
	} {
		inLab(t, name, func(t *testing.T, l *lab) {
			l.air.statusDelay = time.Millisecond
			l.addNode("a", ath9k, Config{})
			l.addNode("b", ath9k, Config{})
			card := l.addKernel("card", c.profile)
			node := card.node(Config{Post: l.loop.Post})
			if c.onlyTwo {
				l.startAgent("card", shallowNode{Node: node})
			} else {
				l.startAgent("card", node)
			}
			sent := l.complete(bothWays, "duration=500ms", "radio.rate=54Mbps", "flows.in=").dataFrom(card)

			first, last := sent[0], sent[len(sent)-1]
			eachNeeds := first.difs() + usualWindow*first.slot/2 + first.end.Sub(first.start)
			share := float64(len(sent)-1) * float64(eachNeeds) / float64(last.end.Sub(first.end))
			t.Logf("it filled %.1f%% of the air", 100*share)
			if share < c.least || share > c.most {
				t.Errorf("want %v to %v of the air", c.least, c.most)
			}
		})
	}
}
