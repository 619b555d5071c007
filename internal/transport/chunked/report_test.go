package chunked

import (
	"reflect"
	"testing"
)

func TestARepairIsMulticastIfEnoughAsk(t *testing.T) {
	askers := []int{0, 2, 5}
	for from, want := range map[int][][]int{3: {{0, 2, 5}}, 4: {{0}, {2}, {5}}} {
		f := &flow{Chunking: &Chunking{MulticastFrom: from}}
		var sent [][]int
		f.repair(new(chunk), askers, func(c *chunk) { sent = append(sent, c.to) })
		if !reflect.DeepEqual(sent, want) {
			t.Errorf("with multicast_from %d it goes to %v, want %v", from, sent, want)
		}
	}
}
