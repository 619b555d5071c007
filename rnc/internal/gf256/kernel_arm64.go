//go:build !purego

package gf256

const neon kernel = "neon"

// neonBlock is the bytes in four vectors, which is the least that the kernels take.
const neonBlock = 64

// supported lists this processor's kernels, fastest first. Every arm64 has NEON.
func supported() []kernel { return []kernel{neon, portable} }

// combineVector reports whether the kernel could do the work.
func (k kernel) combineVector(dst, factors []byte, src Matrix) bool {
	if k != neon || len(dst) < neonBlock {
		return false
	}
	combineNEON(&dst[0], &factors[0], &src.data[0], src.stride, len(factors), len(dst))
	return true
}

// combineFourVector reports whether the kernel could do the work.
func (k kernel) combineFourVector(dst, factors *[4]*byte, src Matrix, rows, width int) bool {
	if k != neon || width < neonBlock {
		return false
	}
	combineFourNEON(dst, factors, &src.data[0], src.stride, rows, width)
	return true
}

// addOuterVector returns how many columns it did.
func (k kernel) addOuterVector(dst Matrix, factors, row []byte) int {
	width := len(row) - len(row)%neonBlock
	if k != neon || width == 0 {
		return 0
	}
	addOuterNEON(&dst.data[0], &factors[0], &row[0], dst.stride, len(factors), width)
	return width
}

//go:noescape
func combineNEON(dst, factors, src *byte, stride, rows, width int)

//go:noescape
func combineFourNEON(dst, factors *[4]*byte, src *byte, stride, rows, width int)

//go:noescape
func addOuterNEON(dst, factors, row *byte, stride, rows, width int)
