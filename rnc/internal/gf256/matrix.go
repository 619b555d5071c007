package gf256

import "unsafe"

// Alignment is a cache line and the widest vector. A load that straddles two
// lines costs twice as much.
const Alignment = 64

// A Matrix is rows of bytes that each start on an Alignment boundary.
type Matrix struct {
	data   []byte
	stride int
}

// NewMatrix returns a zero matrix whose rows hold at least width bytes.
func NewMatrix(rows, width int) Matrix {
	stride := Pad(width)
	data := make([]byte, rows*stride+Alignment)
	skip := int(-uintptr(unsafe.Pointer(&data[0])) % Alignment)
	return Matrix{data: data[skip:][:rows*stride], stride: stride}
}

// Pad rounds n up to a multiple of Alignment.
func Pad(n int) int { return (n + Alignment - 1) / Alignment * Alignment }

// Row returns row i with its padding.
func (m Matrix) Row(i int) []byte { return m.data[i*m.stride:][:m.stride:m.stride] }

// From returns the matrix without its first columns.
func (m Matrix) From(column int) Matrix { return Matrix{data: m.data[column:], stride: m.stride} }

// mustHold guards the assembly, which checks no bounds.
func (m Matrix) mustHold(rows, width int) {
	if width > m.stride || (rows-1)*m.stride+width > len(m.data) {
		panic("gf256: operation reaches outside the matrix")
	}
}

// Combine sets dst to the sum of factors[i] × row i of src. dst must not
// overlap those rows.
func Combine(dst, factors []byte, src Matrix) { fastest.combine(dst, factors, src) }

// Batch is how many results [CombineMany] makes in one pass over its source.
const Batch = 4

// CombineMany is Combine for each pair of dst[i] and factors[i], which must all
// have the lengths of the first. It is faster, as it reads src once for every
// Batch results.
func CombineMany(dst, factors [][]byte, src Matrix) { fastest.combineMany(dst, factors, src) }

// AddOuter adds factors[i] × row to row i of dst. row must not overlap those rows.
func AddOuter(dst Matrix, factors, row []byte) { fastest.addOuter(dst, factors, row) }
