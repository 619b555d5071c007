package rnc_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/airloop/airloop/rnc"
)

// A message crosses a relay, and each hop loses half of the packets.
func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	generation := rnc.Generation{Payloads: 3, PayloadSize: 4}
	source, err := rnc.NewEncoder(generation)
	check(err)
	relay, err := rnc.NewRecoder(generation)
	check(err)
	receiver, err := rnc.NewDecoder(generation)
	check(err)
	for _, payload := range []string{"any ", "mix ", "does"} {
		check(source.Add([]byte(payload)))
	}

	random := rand.New(rand.NewPCG(1, 2))
	packet := make([]byte, generation.PacketSize())
	for !receiver.Complete() {
		if random.IntN(2) == 0 {
			check(source.Encode(random, packet))
			_, err = relay.Add(packet)
			check(err)
		}
		if random.IntN(2) == 0 && relay.Rank() > 0 {
			check(relay.Recode(random, packet))
			_, err = receiver.Add(packet)
			check(err)
		}
	}

	payloads, err := receiver.Payloads()
	check(err)
	fmt.Printf("%q\n", payloads)
	// Output: ["any " "mix " "does"]
}
