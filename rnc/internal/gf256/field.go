// Package gf256 does arithmetic on rows of bytes in GF(2^8), with the
// polynomial x^8+x^4+x^3+x^2+1. The row operations use the fastest kernel that
// the processor has.
package gf256

const polynomial = 0x11d

var products, inverses = fieldTables()

// Mul returns a × b.
func Mul(a, b byte) byte { return products[a][b] }

// Inv returns 1/a. Zero has no inverse, and gives zero.
func Inv(a byte) byte { return inverses[a] }

// fieldTables uses that every element but 0 is a power of x, so that multiplying adds exponents.
func fieldTables() (*[256][256]byte, *[256]byte) {
	const order = 255 // of the multiplicative group
	var powers [order]byte
	power := 1
	for i := range powers {
		powers[i] = byte(power)
		power <<= 1
		if power > 0xff {
			power ^= polynomial
		}
	}
	product := new([256][256]byte)
	inverse := new([256]byte)
	for i, a := range powers {
		inverse[a] = powers[(order-i)%order]
		for j, b := range powers {
			product[a][b] = powers[(i+j)%order]
		}
	}
	return product, inverse
}
