package optimum

import (
	"errors"
	"fmt"
	"slices"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

// outOfScope says what an experiment has that the models lack, or is nil.
func outOfScope(e *spec.Experiment) error {
	if e.Travels() {
		return errors.New("the models have no nodes that travel")
	}
	if a := e.Allocator; a.AdjustWindow || a.AdjustChannel {
		return errors.New("the models have no allocator of windows or channels")
	}
	if e.Managed() || e.Allocator.Method != spec.NoAllocator && !e.HasAllocatedFlow() {
		return errors.New("the models have an allocator only for the worst receiver of coded flows")
	}
	var channels []radio.Channel
	for i, node := range e.Nodes {
		if node.Radio.Network.Mode.HasAccessPoint() {
			return errors.New("the models have no access points")
		}
		if node.Radio.Network.Mode == radio.Mesh {
			return errors.New("the models have no mesh, which forwards by itself")
		}
		for _, asked := range e.SettingsOf(i) {
			if setting.AutoRate.Of(asked) {
				return errors.New("the models have no rate control")
			}
			if rts, given := setting.RTS.In(asked); given && rts != radio.NeverRTS {
				return errors.New("the models have no RTS")
			}
			if attempts, given := setting.Retries.In(asked); given && attempts != mac.Attempts {
				return fmt.Errorf("the models make %d attempts at every frame", mac.Attempts)
			}
			if channel := setting.Channel.Of(asked); channel != 0 && !slices.Contains(channels, channel) {
				channels = append(channels, channel)
			}
		}
	}
	if e.Medium.Model != spec.WiFi {
		return nil
	}
	for i, a := range channels {
		for _, b := range channels[:i] {
			first, _ := phy.SpanOf(a, phy.Narrow)
			second, _ := phy.SpanOf(b, phy.Narrow)
			if first.Shared(second) > 0 {
				return fmt.Errorf("channels %d and %d overlap, which the models do not allow for", b, a)
			}
		}
	}
	return nil
}

// relaysUnseen reports whether some hop is really two, by way of an access point.
func relaysUnseen(e *spec.Experiment) bool {
	isStation := func(node int) bool { return e.Nodes[node].Radio.Network.Mode == radio.Station }
	betweenStations := func(hop spec.Hop) bool { return isStation(hop.From) && isStation(hop.To) }
	return slices.ContainsFunc(e.Flows, func(f spec.Flow) bool { return slices.ContainsFunc(f.Hops(), betweenStations) })
}
