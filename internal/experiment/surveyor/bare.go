package surveyor

import (
	"slices"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// withBareRadios returns a file's first run without its networks and its rate control, since
// radios are measured by broadcasts at the rates of 802.11a/g. It then has no flows either.
func withBareRadios(e *spec.Experiment) (*spec.Experiment, error) {
	single, err := e.At(0, 0)
	if err != nil {
		return nil, err
	}
	choosesRate := func(node spec.Node) bool {
		return setting.AutoRate.Of(node.Radio.Settings) || setting.MCS.Pointer(node.Radio.Settings) != nil
	}
	var keys []string
	if slices.ContainsFunc(single.Nodes, func(node spec.Node) bool { return node.Radio.Network.Mode.HasAccessPoint() }) {
		keys = []string{
			"mode", "ssid", "passphrase", "address",
			setting.Standard.Key, setting.Width.Key, setting.Streams.Key, setting.Aggregation.Key,
		}
	}
	if slices.ContainsFunc(single.Nodes, choosesRate) {
		keys = append(keys, setting.Rate.Key)
	}
	if keys == nil {
		return single, nil
	}
	// A file without flows is whole only if it calibrates.
	overrides := append(withoutTraffic(), "flows=", "events=", "calibrate=true")
	for _, key := range keys {
		overrides = append(overrides, "radio."+key+"=")
		for _, name := range single.NodeNames() {
			overrides = append(overrides, "nodes."+name+"."+key+"=")
		}
	}
	return single.With(overrides...)
}
