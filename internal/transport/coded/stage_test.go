package coded

import (
	"reflect"
	"testing"

	"github.com/airloop/airloop/internal/controlplane/protocol"
)

func TestStagesEndWhereEveryPacketMustPass(t *testing.T) {
	// Node 1 helps node 2, which alone feeds node 3. Receiver 9 hears both 3 and 4.
	turns := []protocol.SendingTurn{
		{Node: 0, Hears: 1, Feeds: []int{1, 2}},
		{Node: 1, Hears: 1, Feeds: []int{2}},
		{Node: 2, Hears: 1, Feeds: []int{3}},
		{Node: 3, Hears: 1, Feeds: []int{4, 9}},
		{Node: 4, Hears: 1, Feeds: []int{9}},
	}
	first := stage{entry: 0, exit: 2, fed: []int{1, 2}, beyond: []int{2, 3, 4}}
	second := stage{entry: 2, exit: 3, fed: []int{3}, beyond: []int{3, 4}}
	last := stage{entry: 3, exit: noExit, fed: []int{4, 9}}
	for place, want := range []stage{first, first, second, last, last} {
		if got := stageOf(turns, place); !reflect.DeepEqual(got, want) {
			t.Errorf("sender %d has the stage %+v, want %+v", place, got, want)
		}
	}
}
