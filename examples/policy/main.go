// Policy shows an allocator of one's own, plugged in through the public API. It
// turns the source up and everyone who is not needed down.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/airloop/airloop"
	"github.com/airloop/airloop/allocator"
)

// usefulSenders makes a node louder while its packets are innovative to someone, and
// quieter while they are not.
type usefulSenders struct{}

func (usefulSenders) Decide(o *allocator.Observation) (allocator.Decision, error) {
	innovative := make([]int64, len(o.Nodes))
	for _, flow := range o.Flows {
		// A source is always needed.
		innovative[flow.Source]++
		for _, counts := range flow.Counts {
			for _, link := range counts.Links {
				innovative[link.From] += link.Innovative
			}
		}
	}
	var decision allocator.Decision
	for i, node := range o.Nodes {
		if node.Power == nil {
			continue
		}
		const step = 1 // dB
		power := *node.Power - step
		if innovative[i] > 0 {
			power = *node.Power + step
		}
		// airloop holds it to the file's power_range.
		decision.Settings = append(decision.Settings, allocator.Setting{Node: i, Power: &power})
	}
	return decision, nil
}

func main() {
	run := airloop.Run{Experiment: "power-control", Virtual: true, Policy: usefulSenders{}}
	result, err := run.Do(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("Packets a second: %.0f\nResults: %s\n", result.Throughput["multicast"]["node5"], result.Folder)
}
