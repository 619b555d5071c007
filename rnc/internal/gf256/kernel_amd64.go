//go:build !purego

package gf256

import "golang.org/x/sys/cpu"

const (
	gfni kernel = "gfni-avx512"
	avx2 kernel = "avx2"
)

// avx2Bytes is the width of one vector. The kernels need rows of at least one, or two.
const avx2Bytes = 32

// supported lists this processor's kernels, fastest first.
func supported() []kernel {
	var kernels []kernel
	if cpu.X86.HasAVX512GFNI && cpu.X86.HasAVX512BW && cpu.X86.HasBMI2 {
		kernels = append(kernels, gfni)
	}
	if cpu.X86.HasAVX2 {
		kernels = append(kernels, avx2)
	}
	return append(kernels, portable)
}

// affine holds multiplication by each factor as an 8×8 bit matrix. GFNI's own
// multiply instruction is fixed to the AES polynomial.
//
//lint:ignore U1000 the assembly reads it
var affine = func() (matrices [256]uint64) {
	for factor := range matrices {
		for in := range 8 {
			product := Mul(byte(factor), 1<<in)
			for out := range 8 {
				matrices[factor] |= uint64(product>>out&1) << (8*(7-out) + in)
			}
		}
	}
	return matrices
}()

// combineVector reports whether the kernel could do the work.
func (k kernel) combineVector(dst, factors []byte, src Matrix) bool {
	switch {
	case k == gfni:
		combineGFNI(&dst[0], &factors[0], &src.data[0], src.stride, len(factors), len(dst))
	case k == avx2 && len(dst) >= avx2Bytes:
		combineAVX2(&dst[0], &factors[0], &src.data[0], src.stride, len(factors), len(dst))
	default:
		return false
	}
	return true
}

// combineFourVector reports whether the kernel could do the work.
func (k kernel) combineFourVector(dst, factors *[4]*byte, src Matrix, rows, width int) bool {
	switch {
	case k == gfni:
		combineFourGFNI(dst, factors, &src.data[0], src.stride, rows, width)
	case k == avx2 && width >= 2*avx2Bytes:
		combineFourAVX2(dst, factors, &src.data[0], src.stride, rows, width)
	default:
		return false
	}
	return true
}

// addOuterVector returns how many columns it did.
func (k kernel) addOuterVector(dst Matrix, factors, row []byte) int {
	width := len(row) - len(row)%Alignment
	switch {
	case width == 0 || k == portable:
		return 0
	case k == gfni:
		addOuterGFNI(&dst.data[0], &factors[0], &row[0], dst.stride, len(factors), width)
	default:
		addOuterAVX2(&dst.data[0], &factors[0], &row[0], dst.stride, len(factors), width)
	}
	return width
}

//go:noescape
func combineGFNI(dst, factors, src *byte, stride, rows, width int)

//go:noescape
func combineFourGFNI(dst, factors *[4]*byte, src *byte, stride, rows, width int)

//go:noescape
func addOuterGFNI(dst, factors, row *byte, stride, rows, width int)

//go:noescape
func combineAVX2(dst, factors, src *byte, stride, rows, width int)

//go:noescape
func combineFourAVX2(dst, factors *[4]*byte, src *byte, stride, rows, width int)

//go:noescape
func addOuterAVX2(dst, factors, row *byte, stride, rows, width int)
