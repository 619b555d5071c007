package gf256

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"
)

// longest is past two of the widest blocks, so every kernel meets every tail.
const longest = 600

// longhand multiplies polynomials bit by bit, without the tables.
func longhand(a, b byte) (product byte) {
	for ; b != 0; b >>= 1 {
		product ^= a * (b & 1)
		a = a<<1 ^ 0x1d*(a>>7)
	}
	return product
}

func random(source *rand.ChaCha8, n int) []byte {
	b := make([]byte, n)
	source.Read(b)
	return b
}

func randomMatrix(source *rand.ChaCha8, rows, width int) Matrix {
	m := NewMatrix(rows, width)
	source.Read(m.data)
	return m
}

func TestFieldAgreesWithLonghand(t *testing.T) {
	for a := range 256 {
		for b := range 256 {
			if got, want := Mul(byte(a), byte(b)), longhand(byte(a), byte(b)); got != want {
				t.Fatalf("%d × %d = %d, want %d", a, b, got, want)
			}
		}
		if a != 0 && longhand(byte(a), Inv(byte(a))) != 1 {
			t.Fatalf("%d is not the inverse of %d", Inv(byte(a)), a)
		}
	}
}

func TestRowsAreAligned(t *testing.T) {
	for width := 1; width < 200; width++ {
		if at := uintptr(unsafe.Pointer(&NewMatrix(3, width).Row(2)[0])); at%64 != 0 {
			t.Fatalf("width %d: a row starts at %#x", width, at)
		}
	}
}

func TestEveryKernelAgreesWithLonghandOnEveryFactor(t *testing.T) {
	source := rand.NewChaCha8([32]byte{1})
	src := randomMatrix(source, 257, 300)
	factors := make([]byte, 257)
	want := make([]byte, 300)
	for i := range factors {
		factors[i] = byte(i + 1)
		for j := range want {
			want[j] ^= longhand(factors[i], src.Row(i)[j])
		}
	}
	for _, k := range supported() {
		got := make([]byte, len(want))
		k.combine(got, factors, src)
		if !bytes.Equal(got, want) {
			t.Errorf("%s gives another sum", k)
		}
	}
}

func TestCombineAtEveryLength(t *testing.T) {
	const results, guard = 5, 70
	for _, k := range supported() {
		t.Run(string(k), func(t *testing.T) {
			source := rand.NewChaCha8([32]byte{2})
			for width := 0; width <= longest; width++ {
				rows := width % 9
				src := randomMatrix(source, rows, width)
				// The results are unaligned, and lie between bytes that must not change.
				got := random(source, results*(guard+width)+guard)
				want := slices.Clone(got)
				var dst, factors [][]byte
				for i := range results {
					at := guard + i*(guard+width)
					dst = append(dst, got[at:at+width])
					factors = append(factors, random(source, rows))
					combinePortable(want[at:at+width], factors[i], src)
				}
				k.combineMany(dst, factors, src)
				if !bytes.Equal(got, want) {
					t.Fatalf("%d rows of %d bytes differ from the portable kernel", rows, width)
				}
			}
		})
	}
}

func TestAddOuterAtEveryLength(t *testing.T) {
	for _, k := range supported() {
		t.Run(string(k), func(t *testing.T) {
			source := rand.NewChaCha8([32]byte{3})
			for width := 0; width <= longest; width++ {
				factors := random(source, width%7)
				row := random(source, width)
				got := randomMatrix(source, len(factors)+1, width+1)
				want := Matrix{data: slices.Clone(got.data), stride: got.stride}
				for i, factor := range factors {
					for j, x := range row {
						want.Row(i)[j] ^= longhand(factor, x)
					}
				}
				k.addOuter(got, factors, row)
				if !bytes.Equal(got.data, want.data) {
					t.Fatalf("%d rows of %d bytes differ", len(factors), width)
				}
			}
		})
	}
}

func TestReachingOutsideTheMatrixPanics(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("three factors for two rows were accepted")
		}
	}()
	Combine(make([]byte, 64), make([]byte, 3), NewMatrix(2, 64))
}

func BenchmarkCombine(b *testing.B) {
	source := rand.NewChaCha8([32]byte{})
	src := randomMatrix(source, 64, 1400)
	factors := random(source, 64)
	dst := make([]byte, 1400)
	for _, k := range supported() {
		b.Run(string(k), func(b *testing.B) {
			b.SetBytes(int64(len(dst)))
			for b.Loop() {
				k.combine(dst, factors, src)
			}
		})
	}
}
