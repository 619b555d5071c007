package main

import (
	"bytes"
	"log"
	"math/rand/v2"
	"slices"

	"github.com/airloop/airloop/rnc"
)

// A generation is the input that both codecs get.
type generation struct {
	rnc.Generation
	payloads, packets [][]byte
	encoder           *rnc.Encoder
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func rows(count, width int) [][]byte {
	return slices.Collect(slices.Chunk(make([]byte, count*width), width))
}

func newGeneration(payloads int) generation {
	const spare = 4 // in case some packets are not innovative
	g := generation{Generation: rnc.Generation{Payloads: payloads, PayloadSize: payloadSize}}
	random := rand.NewChaCha8([32]byte{})
	g.payloads = rows(payloads, payloadSize)
	g.packets = rows(payloads+spare, g.PacketSize())
	g.encoder = must(rnc.NewEncoder(g.Generation))
	for _, payload := range g.payloads {
		random.Read(payload)
		check(g.encoder.Add(payload))
	}
	check(g.encoder.Encode(random, g.packets...))
	return g
}

func rncJobs(g generation) jobs {
	decoder := must(rnc.NewDecoder(g.Generation))
	recoder := must(rnc.NewRecoder(g.Generation))
	for _, packet := range g.packets {
		must(recoder.Add(packet))
	}
	random := rand.NewPCG(1, 2)
	out := rows(g.Payloads, g.PacketSize())
	repeat := func(once func()) job {
		return func(times int) {
			for range times {
				once()
			}
		}
	}
	return jobs{
		decode: repeat(func() {
			check(decoder.Reset(g.Payloads))
			for _, packet := range g.packets {
				must(decoder.Add(packet))
			}
			if !bytes.Equal(must(decoder.Payloads())[0], g.payloads[0]) {
				log.Fatal("rnc decoded another payload")
			}
		}),
		batch:  repeat(func() { check(g.encoder.Encode(random, out...)) }),
		encode: repeat(func() { check(g.encoder.Encode(random, out[0])) }),
		recode: repeat(func() { check(recoder.Recode(random, out[0])) }),
	}
}
