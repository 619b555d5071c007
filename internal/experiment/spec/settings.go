package spec

import (
	"slices"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/model/phy"
	"github.com/airloop/airloop/radio"
)

// SettingsProblem says why a node cannot have some settings in this experiment, and which key is to blame.
// It is empty if the node can.
func (e *Experiment) SettingsProblem(node int, values setting.Values) (key, problem string) {
	wanted := values.Radio()
	mode := e.Nodes[node].Radio.Network.Mode
	usesRTS := wanted.RTS != nil && *wanted.RTS != radio.NeverRTS
	floods := func(f Flow) bool {
		return f.Transport.Floods && (f.Transport.Relayed && mode == "" || slices.Contains(f.Sources, node))
	}
	if err := phy.Check(wanted); err != nil {
		return keyAgainstStandard(wanted), err.Error()
	}
	switch {
	case phy.Beyond(wanted) && mode == "":
		return setting.Standard.Key, "802.11n and ac need a network: give mode ap or station"
	case wanted.Standard == radio.VHT && wanted.Channel == 0 && mode != radio.Station:
		return setting.Standard.Key, "802.11ac is only at 5 GHz: give a channel such as 36"
	case mode.HasAccessPoint() && e.Medium.Model != WiFi:
		return "mode", "access points and stations need medium.model wifi"
	case usesRTS && e.Medium.Model != WiFi:
		return setting.RTS.Key, "rts needs medium.model wifi"
	case wanted.Window != 0 && WhyNoWindow(mode) != "":
		return setting.ContentionWindow.Key, WhyNoWindow(mode)
	case wanted.AutoRate && slices.ContainsFunc(e.Flows, floods):
		return setting.Rate.Key, "rate control needs acknowledgements, which broadcasts do not get: " +
			"give a bit rate, or for coded flows allocator.adjust: rate"
	}
	return "", ""
}

// keyAgainstStandard is the setting without which the others go together, or else the standard.
func keyAgainstStandard(wanted radio.Settings) string {
	anyRate := wanted
	anyRate.Rate = 0
	anyRate.MCS = nil
	narrow := wanted
	narrow.Width = 0
	switch {
	case phy.Check(anyRate) == nil:
		return setting.Rate.Key
	case phy.Check(narrow) == nil:
		return setting.Width.Key
	}
	return setting.Standard.Key
}

// SettingsOf lists all that the file may ask of a node's radio: at the start, and by each event and trigger.
func (e *Experiment) SettingsOf(node int) []setting.Values {
	asked := []setting.Values{e.Nodes[node].Radio.Settings}
	for _, event := range e.EveryEvent() {
		if !event.Radio.Settings.IsZero() && slices.Contains(event.Nodes, node) {
			asked = append(asked, event.Radio.Settings)
		}
	}
	return asked
}
