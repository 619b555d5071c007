package rnc

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/rnc/internal/gf256"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func succeed(err error) { must(0, err) }

func fill(e *Encoder, g Generation, random *rand.ChaCha8) [][]byte {
	payloads := make([][]byte, g.Payloads)
	for i := range payloads {
		payloads[i] = make([]byte, g.PayloadSize)
		random.Read(payloads[i])
		succeed(e.Add(payloads[i]))
	}
	return payloads
}

func TestPayloadsSurviveRelaysLossAndReuse(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := Generation{
			Payloads:    rapid.IntRange(1, 70).Draw(t, "capacity"),
			PayloadSize: rapid.IntRange(1, 300).Draw(t, "size"),
		}
		random := rand.NewChaCha8([32]byte{rapid.Byte().Draw(t, "seed")})
		source := must(NewEncoder(g))
		relay := must(NewRecoder(g))
		receiver := must(NewDecoder(g))
		for range 2 {
			want := fill(source, g, random)
			packet := make([]byte, g.PacketSize())
			for !receiver.Complete() {
				succeed(source.Encode(random, packet))
				must(relay.Add(packet))
				succeed(relay.Recode(random, packet))
				if random.Uint64()%3 > 0 {
					must(receiver.Add(packet))
				}
			}
			if !slices.EqualFunc(must(receiver.Payloads()), want, bytes.Equal) {
				t.Fatalf("%+v decodes to other payloads", g)
			}
			g.Payloads = rapid.IntRange(1, g.Payloads).Draw(t, "next")
			succeed(errors.Join(source.Reset(g.Payloads), relay.Reset(g.Payloads), receiver.Reset(g.Payloads)))
		}
	})
}

// rankOf is textbook Gaussian elimination.
func rankOf(vectors [][]byte) (rank int) {
	rows := make([][]byte, len(vectors))
	for i := range rows {
		rows[i] = slices.Clone(vectors[i])
	}
	for column := range rows[0] {
		at := slices.IndexFunc(rows[rank:], func(row []byte) bool { return row[column] != 0 })
		if at < 0 {
			continue
		}
		rows[rank], rows[rank+at] = rows[rank+at], rows[rank]
		for _, row := range rows[rank+1:] {
			factor := gf256.Mul(row[column], gf256.Inv(rows[rank][column]))
			for j := range row {
				row[j] ^= gf256.Mul(factor, rows[rank][j])
			}
		}
		rank++
	}
	return rank
}

func TestInnovativeMeansTheRankRose(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := Generation{Payloads: rapid.IntRange(1, 6).Draw(t, "payloads"), PayloadSize: 1}
		// Few distinct coefficients make dependent vectors common.
		vector := rapid.SliceOfN(rapid.ByteRange(0, 2), g.Payloads, g.Payloads)
		vectors := rapid.SliceOfN(vector, 1, 12).Draw(t, "vectors")
		decoder := must(NewDecoder(g))
		for i, v := range vectors {
			before := decoder.Rank()
			want := rankOf(vectors[:i+1])
			innovative := must(decoder.Add(append([]byte{0}, v...)))
			if decoder.Rank() != want || innovative != (want > before) {
				t.Fatalf("vector %d: innovative %t at rank %d, want rank %d", i, innovative, decoder.Rank(), want)
			}
		}
	})
}

func TestBatchesAndPartialGenerationsAreTrueCombinations(t *testing.T) {
	g := Generation{Payloads: 9, PayloadSize: 100}
	random := rand.NewChaCha8([32]byte{})
	encoder := must(NewEncoder(g))
	payloads := fill(encoder, Generation{Payloads: 5, PayloadSize: g.PayloadSize}, random)
	packets := make([][]byte, 7)
	for i := range packets {
		packets[i] = bytes.Repeat([]byte{0xff}, g.PacketSize())
	}
	succeed(encoder.Encode(random, packets...))
	for n, packet := range packets {
		want := make([]byte, g.PacketSize())
		for i, payload := range payloads {
			factor := packet[g.PayloadSize+i]
			want[g.PayloadSize+i] = max(factor, 1)
			for j, x := range payload {
				want[j] ^= gf256.Mul(factor, x)
			}
		}
		if !bytes.Equal(packet, want) {
			t.Errorf("packet %d is not the combination that its coefficients state", n)
		}
	}
}

func TestNoAllocationPerPacket(t *testing.T) {
	g := Generation{Payloads: 16, PayloadSize: 200}
	random := rand.NewChaCha8([32]byte{})
	source := must(NewEncoder(g))
	relay := must(NewRecoder(g))
	receiver := must(NewDecoder(g))
	fill(source, g, random)
	packet := make([]byte, g.PacketSize())
	allocations := testing.AllocsPerRun(10, func() {
		succeed(relay.Reset(g.Payloads))
		succeed(receiver.Reset(g.Payloads))
		for !receiver.Complete() {
			succeed(source.Encode(random, packet))
			must(relay.Add(packet))
			succeed(relay.Recode(random, packet))
			must(receiver.Add(packet))
		}
		must(receiver.Payloads())
	})
	if allocations != 0 {
		t.Errorf("%v allocations for a generation", allocations)
	}
}

func TestMisuseIsAnError(t *testing.T) {
	g := Generation{Payloads: 1, PayloadSize: 4}
	random := rand.NewChaCha8([32]byte{})
	full := must(NewEncoder(g))
	empty := must(NewEncoder(g))
	decoder := must(NewDecoder(g))
	fill(full, g, random)
	_, noPayloads := NewEncoder(Generation{PayloadSize: 1})
	_, huge := NewDecoder(Generation{Payloads: 1, PayloadSize: MaxPayloadSize + 1})
	_, short := decoder.Add(make([]byte, 4))
	_, early := decoder.Payloads()
	for name, err := range map[string]error{
		"no payloads":          noPayloads,
		"huge payloads":        huge,
		"short packet":         short,
		"early decode":         early,
		"one payload too many": full.Add(make([]byte, 4)),
		"short payload":        empty.Add(nil),
		"short buffer":         full.Encode(random, nil),
		"encode nothing":       empty.Encode(random, make([]byte, 5)),
		"recode nothing":       decoder.Recode(random, make([]byte, 5)),
		"grow by Reset":        decoder.Reset(2),
	} {
		if err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func BenchmarkDecode(b *testing.B) {
	for _, payloads := range []int{32, 64, 128} {
		b.Run(fmt.Sprint(payloads), func(b *testing.B) {
			g := Generation{Payloads: payloads, PayloadSize: 1400}
			random := rand.NewChaCha8([32]byte{})
			source := must(NewEncoder(g))
			decoder := must(NewDecoder(g))
			fill(source, g, random)
			packets := slices.Collect(slices.Chunk(make([]byte, (payloads+4)*g.PacketSize()), g.PacketSize()))
			succeed(source.Encode(random, packets...))
			b.SetBytes(int64(payloads * g.PayloadSize))
			for b.Loop() {
				succeed(decoder.Reset(payloads))
				for _, packet := range packets {
					must(decoder.Add(packet))
				}
				must(decoder.Payloads())
			}
		})
	}
}

func TestNoFactorIsZero(t *testing.T) {
	factors := make([]byte, 10_001)
	drawFactors(factors, rand.NewPCG(1, 1))
	if slices.Contains(factors, 0) {
		t.Error("a combination leaves out a packet")
	}
}
