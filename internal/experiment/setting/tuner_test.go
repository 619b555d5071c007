package setting

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/radio"
)

// A fakeRadio holds what it is given, and notes the order.
type fakeRadio struct {
	radio.Device
	can   radio.Capabilities
	has   radio.Settings
	calls []string
}

func newFakeRadio() *fakeRadio {
	return &fakeRadio{can: radio.Capabilities{
		PowerRange: &radio.PowerRange{Max: 20},
		MaxWindow:  1023,
		Slot:       9 * time.Microsecond,
	}}
}

func (f *fakeRadio) Capabilities() radio.Capabilities { return f.can }

func (f *fakeRadio) Read() (radio.Settings, error) { return f.has, nil }

func (f *fakeRadio) SetCountry(string) error {
	f.calls = append(f.calls, "country")
	return errors.New("the card is locked")
}

func (f *fakeRadio) SetChannel(channel radio.Channel) error {
	f.calls = append(f.calls, "channel")
	f.has.Channel = channel
	return nil
}

func (f *fakeRadio) SetPower(power radio.Power) error {
	f.calls = append(f.calls, "power")
	f.has.Power = &power
	return nil
}

func (f *fakeRadio) SetWindow(slots int) error {
	f.has.Window = slots
	return nil
}

func TestTheTunerGoesOnPastARefusalAndSaysWhatCameOfEach(t *testing.T) {
	device := newFakeRadio()
	tuner := NewTuner(device)
	outcomes := tuner.Apply(Power.To(31).And(Channel.To(11)).And(Country.To("GR")))
	if want := []string{"country", "channel", "power"}; !slices.Equal(device.calls, want) {
		t.Errorf("the order is %v, want %v", device.calls, want)
	}
	want := []Outcome{
		{Setting: "country", Asked: "GR", Refused: "the card is locked"},
		{Setting: "channel", Asked: "11", Applied: "11"},
		{Setting: "power", Asked: "31 dBm", Applied: "20 dBm", Note: "above this radio's 20 dBm limit on channel 11"},
	}
	if !slices.Equal(outcomes, want) {
		t.Errorf("the outcomes are %+v", outcomes)
	}
	wantMessage(t, tuner.InForce(), `{"channel":11,"power_dbm":20}`)
}

// A window of w slots waits w/2 of them on average, so 127 slots of 9 µs give 571.5 µs, and 255 too much.
func TestABackoffIsTheLargestWindowThatFitsAndPacingForTheRest(t *testing.T) {
	device := newFakeRadio()
	tuner := NewTuner(device)
	tuner.Apply(Backoff.To(time.Millisecond))
	if device.has.Window != 127 || tuner.Pacing() != 428500*time.Nanosecond {
		t.Errorf("the window is %d and the pacing %v", device.has.Window, tuner.Pacing())
	}
	if got := Backoff.Of(tuner.InForce()); got != time.Millisecond {
		t.Errorf("the backoff in force is %v", got)
	}
	tuner.Apply(ContentionWindow.To(15))
	if tuner.Pacing() != 0 {
		t.Errorf("a window leaves a pacing of %v", tuner.Pacing())
	}
}

func TestARadioIsNotGivenWhatItIsKnownToLack(t *testing.T) {
	device := newFakeRadio()
	device.can.NoPower = "the driver ignores it"
	wanted := Power.To(5)
	outcomes := NewTuner(device).Apply(wanted)
	if len(device.calls) > 0 || outcomes[0].Refused != "the driver ignores it" {
		t.Errorf("the calls are %v and the outcomes %+v", device.calls, outcomes)
	}
	if got := wanted.Lack(device.can); got != "set power: the driver ignores it" {
		t.Errorf("the lack is %q", got)
	}
}

func TestOfTwoValuesInOneGroupOnlyTheFirstIsApplied(t *testing.T) {
	device := newFakeRadio()
	outcomes := NewTuner(device).Apply(ContentionWindow.To(7).And(Backoff.To(time.Millisecond)))
	if len(outcomes) != 1 || device.has.Window != 7 {
		t.Errorf("the window is %d, and the outcomes are %+v", device.has.Window, outcomes)
	}
}
