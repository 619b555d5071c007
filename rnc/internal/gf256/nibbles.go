//go:build (amd64 || arm64) && !purego

package gf256

// nibbles holds, for each factor, its products with the 16 low nibbles and
// then the 16 high nibbles: two byte shuffles multiply a whole vector.
//
//lint:ignore U1000 the assembly reads it
var nibbles = func() (tables [256][32]byte) {
	for factor := range tables {
		for n := range byte(16) {
			tables[factor][n] = Mul(byte(factor), n)
			tables[factor][16+n] = Mul(byte(factor), n<<4)
		}
	}
	return tables
}()
