package parser

import (
	"fmt"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/transport/coded"
)

func TestWhoRelaysByDefault(t *testing.T) {
	const file = "duration: 1s\nnodes: n[1-3]\nlayout: {line: 9m}\nflows: {f: {transport: coded, source: n1, receivers: n3%s}}\n%s"
	for _, c := range []struct {
		relays, more string
		want         coded.Forwarding
		refusal      string
	}{
		{want: coded.Planned},
		{more: "allocator: {}", want: coded.Planned},
		{relays: ", relays: n2", want: coded.Planned},
		{relays: ", relays: n1", want: coded.Planned},
		{relays: ", relays: none", refusal: "write needed, all, or the nodes that may relay; for no relays, name only the source"},
		{relays: ", relays: neded", refusal: "did you mean needed?"},
		{relays: ", relays: all", want: coded.Flooded},
		{more: "medium: {model: sinr}", want: coded.Flooded},
		{more: "medium: {model: sinr}", relays: ", relays: needed", want: coded.Planned},
		{more: "allocator: {method: model}", want: coded.Flooded},
		{more: "allocator: {placement: nodes}", want: coded.Flooded},
		{more: "allocator: {method: model}", relays: ", relays: needed", refusal: "method model is for Su's model"},
	} {
		e, err := Parse("f", fmt.Appendf(nil, file, c.relays, c.more))
		switch {
		case c.refusal != "":
			if !strings.Contains(fmt.Sprint(err), c.refusal) {
				t.Errorf("%+v: got %v", c, err)
			}
		case err != nil:
			t.Errorf("%+v: %v", c, err)
		case coded.OptionsOf(&e.Flows[0]).Forwarding != c.want:
			t.Errorf("%+v: got %s", c, coded.OptionsOf(&e.Flows[0]).Forwarding)
		}
	}
}
