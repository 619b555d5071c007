package service

import (
	"slices"

	"github.com/airloop/airloop/controller/internal/core"
	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/setting"
)

func getSettingKeys(*call) (api.SettingKeys, error) {
	var answer api.SettingKeys
	for _, key := range setting.Keys() {
		answer.Keys = append(answer.Keys, api.SettingKey{Key: key, Description: setting.Doc(key)})
	}
	return answer, nil
}

// describeSettings leaves out the keys that are neither asked for nor known.
func describeSettings(s core.Status) (states []api.SettingState) {
	for _, key := range setting.Keys() {
		state := api.SettingState{Key: key, Asked: s.Asked.Text(key), Applied: s.Radio.Text(key)}
		state.Pinned = state.Asked != "" && slices.Contains(s.Pinned, setting.GroupOf(key))
		if state.Asked != "" || state.Applied != "" {
			states = append(states, state)
		}
	}
	return states
}
