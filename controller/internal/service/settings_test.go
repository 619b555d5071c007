package service

import (
	"bytes"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/setting"
)

func assign(nodes string, pairs ...string) api.SetRequest {
	request := api.SetRequest{Nodes: nodes}
	for _, pair := range pairs {
		key, value, _ := strings.Cut(pair, "=")
		request.Settings = append(request.Settings, setting.Assignment{Key: key, Value: value})
	}
	return request
}

func TestEachOfSeveralSettingsIsReadBack(t *testing.T) {
	t.Parallel()
	l := newLab(t, Config{})
	l.emulate()
	answer := ask[api.Outcomes](l.admin, "POST /settings", assign("node1,node9", "power=31dBm", "channel=11"))
	want := []api.SettingResult{
		{Key: "channel", Asked: "11", Applied: "11"},
		{Key: "power", Asked: "31 dBm", Applied: "20 dBm", Note: "above this radio's 20 dBm limit on channel 11"},
	}
	if got := answer.Nodes["node1"].Results; !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if unknown := answer.Nodes["node9"]; len(unknown.Results) != 2 || !strings.HasPrefix(unknown.Error, "unknown node") {
		t.Errorf("an unknown node has %+v", unknown)
	}
	if states := l.node("node1").Settings; !slices.Contains(states, api.SettingState{Key: "channel", Asked: "11", Applied: "11"}) {
		t.Errorf("the node has %+v", states)
	}
	for _, key := range ask[api.SettingKeys](l.admin, "GET /settings", nil).Keys {
		if key.Description == "" {
			t.Errorf("%s has no description", key.Key)
		}
	}
}

func TestBadSettingsAreRefusedAndNoPassphraseIsRepeated(t *testing.T) {
	t.Parallel()
	const secret = "correct horse"
	l := newLab(t, Config{})
	viewer := l.add("viewer", api.View)
	for _, c := range []struct {
		pairs []string
		why   string
	}{
		{[]string{"power=3dBm", "passphrase=" + secret}, "fixed for a whole run"},
		{[]string{"ssid=" + secret}, "fixed for a whole run"},
		{[]string{"pasphrase=" + secret}, "choose from country, channel"},
		{[]string{"standard=ax"}, "n and ac"},
		{[]string{"cw=15", "backoff=1ms"}, "not both"},
		{[]string{"rate=auto", "rate=mcs1"}, "twice"},
	} {
		l.admin.expects(http.StatusBadRequest, c.why, "POST /settings", assign("node1", c.pairs...))
		viewer.expects(http.StatusForbidden, "may view", "POST /settings", assign("node1", c.pairs...))
	}
	_, log := l.admin.send("GET /audit", nil)
	if bytes.Contains(log, []byte(secret)) || !bytes.Contains(log, []byte("passphrase is fixed")) {
		t.Errorf("the audit log has %s", log)
	}
}
