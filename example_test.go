package airloop_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/airloop/airloop"
)

// Coding over both routes of the built-in diamond beats the 400 packets a second of the better one.
// For an allocator of your own, see examples/policy.
func ExampleRun() {
	out, err := os.MkdirTemp("", "diamond")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(out)
	run := airloop.Run{
		Experiment: "diamond",
		Set:        []string{"duration=10s"},
		Virtual:    true,
		Out:        out,
	}
	result, err := run.Do(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	for _, receivers := range result.Throughput {
		for node, rate := range receivers {
			fmt.Printf("%s gets about %.0f hundred packets a second\n", node, rate/100)
		}
	}
	// Output: node4 gets about 5 hundred packets a second
}
