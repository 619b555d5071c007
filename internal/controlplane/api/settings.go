package api

// SettingKeys lists what can be set by hand, in the order in which it is applied.
type SettingKeys struct {
	Keys []SettingKey `json:"keys"`
}

// A SettingKey is one of a radio's keys in the experiment file.
type SettingKey struct {
	Key         string `json:"key"`
	Description string `json:"description"`
}

// A SettingState is how one setting stands at a node, in words.
type SettingState struct {
	Key     string `json:"key"`
	Asked   string `json:"asked,omitempty"`
	Applied string `json:"applied,omitempty"`
	Pinned  bool   `json:"pinned,omitempty"`
}

// A SettingResult is what came of one setting at one node, in words. It has either Error or Applied.
type SettingResult struct {
	Key     string `json:"key"`
	Asked   string `json:"asked"`
	Applied string `json:"applied,omitempty"`
	Note    string `json:"note,omitempty"`
	Error   string `json:"error,omitempty"`
}
