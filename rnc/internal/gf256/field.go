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

func fieldTables() (*[256][256]byte, *[256]byte) {
	var powers [255]byte
	for i, x := 0, 1; i < len(powers); i++ {
		powers[i] = byte(x)
		if x <<= 1; x > 0xff {
			x ^= polynomial
		}
	}
	product, inverse := new([256][256]byte), new([256]byte)
	for i, a := range powers {
		inverse[a] = powers[(255-i)%255]
		for j, b := range powers {
			product[a][b] = powers[(i+j)%255]
		}
	}
	return product, inverse
}
