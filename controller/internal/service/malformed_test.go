package service

import (
	"testing"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/loop"
)

func TestMalformedAndOversizedMessagesAreCounted(t *testing.T) {
	l := newLab(t, Config{})
	clock := loop.NewReal()
	defer clock.Close()
	node := must(mqtt.Dial(l.enroll("a")["a"], nil, clock, quiet))
	defer node.Close()
	for i, payload := range [][]byte{[]byte("{bad"), make([]byte, protocol.MaxMessage+1)} {
		node.Publish(l.Prefix.Report("a"), payload)
		eventually(t, "it counted", func() bool {
			return ask[api.About](l.admin, "GET /controller", nil).Malformed == int64(i+1)
		})
	}
}
