package radio

import (
	"fmt"
	"testing"
)

func ExamplePower() {
	fmt.Println(FromMilliwatts(20), "is set as", FromMilliwatts(20).Whole())
	// Output: 13.01 dBm is set as 13 dBm
}

func TestWholeHasNoNegativeZero(t *testing.T) {
	if got := Power(-0.2).Whole().String(); got != "0 dBm" {
		t.Errorf("-0.2 dBm rounds to %s", got)
	}
}

func TestWithinKeepsWholeValuesOfBoth(t *testing.T) {
	limits := PowerRange{Min: 0, Max: 20}
	got, ok := PowerRange{Min: 2.5, Max: 27}.Within(limits)
	if !ok || got != (PowerRange{Min: 3, Max: 20}) {
		t.Errorf("got %v, %t", got, ok)
	}
	for _, r := range []PowerRange{{Min: 21, Max: 30}, {Min: 3.2, Max: 3.8}} {
		if got, ok := r.Within(limits); ok {
			t.Errorf("%v within %v gave %v", r, limits, got)
		}
	}
}

func TestChannelFrequencies(t *testing.T) {
	megahertz := map[Channel]int{0: 0, 1: 2412, 13: 2472, 14: 2484, 15: 0, 36: 5180, 37: 0, 149: 5745, 165: 5825}
	for channel, want := range megahertz {
		if got := channel.Megahertz(); got != want {
			t.Errorf("channel %d is at %d MHz, want %d", channel, got, want)
		}
	}
}
