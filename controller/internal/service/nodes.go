package service

import (
	"github.com/airloop/airloop/controller/internal/core"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/setting"
)

func (s *Service) getNodes(c *call) (_ api.Inventory, err error) {
	names := s.known()
	if set := c.URL.Query().Get("nodes"); set != "" {
		if names, err = resolveAll(set, names); err != nil {
			return api.Inventory{}, err
		}
	}
	nodes := map[string]api.Node{}
	s.controller.Do(func(inner *core.Controller) {
		for _, name := range names {
			nodes[name] = describeNode(inner.Status(name))
		}
	})
	return api.Inventory{Nodes: nodes}, nil
}

func describeNode(s core.Status) api.Node {
	node := api.Node{
		Online:      s.Online,
		Software:    s.Software,
		Kernel:      s.Kernel,
		Radio:       s.Can.Name,
		Driver:      s.Can.Driver,
		MaxWindow:   s.Can.MaxWindow,
		Unusable:    s.Can.Unusable,
		NoPower:     s.Can.NoPower,
		NoWindow:    s.Can.NoWindow,
		NoRate:      s.Can.NoRate,
		PowerDoubt:  s.Can.PowerDoubt,
		Setup:       s.Can.Setup,
		Unverified:  s.Can.Unverified,
		Calibration: describeCalibration(s),
		Asked:       applied(s.Asked).Setting,
		Applied:     applied(s.Radio),
		Settings:    describeSettings(s),
		Pinned:      s.Pinned,
	}
	if limits := s.Can.PowerRange; limits != nil {
		node.PowerRange = &[2]float64{float64(limits.Min), float64(limits.Max)}
	}
	if s.Lease != nil {
		node.Lease = describeLease(*s.Lease)
	}
	if s.At != nil {
		node.At = &[2]float64{s.At.X, s.At.Y}
	}
	return node
}

// applied gives a radio's settings in the API's units.
func applied(s setting.Values) api.Applied {
	return api.Applied{
		Setting: api.Setting{
			Power:     (*float64)(setting.Power.Pointer(s)),
			AutoPower: setting.AutoPower.Of(s),
			Backoff:   setting.Backoff.Of(s).Seconds(),
		},
		Window:  setting.ContentionWindow.Of(s),
		Channel: int(setting.Channel.Of(s)),
	}
}
