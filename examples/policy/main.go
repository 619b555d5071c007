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

// useful makes a node louder while its packets are innovative to someone, and
// quieter while they are not.
type useful struct{}

func (useful) Decide(o *allocator.Observation) (allocator.Decision, error) {
	innovative := make([]int64, len(o.Nodes))
	for _, flow := range o.Flows {
		innovative[flow.Source]++
		for _, counts := range flow.Counts {
			for _, link := range counts.Links {
				innovative[link.From] += link.Innovative
			}
		}
	}
	var d allocator.Decision
	for i, node := range o.Nodes {
		if node.Power == nil {
			continue
		}
		power := *node.Power - 1
		if innovative[i] > 0 {
			power = *node.Power + 1
		}
		// airloop holds it to the file's power_range.
		d.Settings = append(d.Settings, allocator.Setting{Node: i, Power: &power})
	}
	return d, nil
}

func main() {
	result, err := airloop.Run{Experiment: "power-control", Virtual: true, Policy: useful{}}.Do(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("Packets a second: %.0f\nResults: %s\n", result.Throughput["multicast"]["node5"], result.Folder)
}
