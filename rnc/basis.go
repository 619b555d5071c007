package rnc

import "github.com/airloop/airloop/rnc/internal/gf256"

// A basis keeps coefficient vectors in reduced row echelon form. With inverse
// set, each row goes on to say how it was made from the vectors as they came,
// which at full rank is a row of the inverse matrix.
type basis struct {
	inverse bool
	columns int
	rows    gf256.Matrix
	pivots  []int // the leading column of each row

	// These are scratch space, so that add does not allocate.
	reduced gf256.Matrix
	factors []byte
}

func newBasis(columns int, inverse bool) basis {
	b := basis{
		inverse: inverse,
		columns: columns,
		pivots:  make([]int, 0, columns),
		factors: make([]byte, columns),
	}
	b.rows = gf256.NewMatrix(columns, b.width())
	b.reduced = gf256.NewMatrix(1, b.width())
	return b
}

func (b *basis) width() int {
	if b.inverse {
		return gf256.Pad(2 * b.columns)
	}
	return gf256.Pad(b.columns)
}

func (b *basis) reset(columns int) {
	b.columns = columns
	b.pivots = b.pivots[:0]
}

func (b *basis) rank() int { return len(b.pivots) }

func (b *basis) full() bool { return b.rank() == b.columns }

// add takes the vector in if it lies outside the span, and says whether it did.
func (b *basis) add(vector []byte) bool {
	if b.full() {
		return false
	}
	rank := b.rank()
	row := b.rows.Row(rank)[:b.width()]
	reduced := b.reduced.Row(0)[:b.width()]
	copied := copy(row, vector)
	clear(row[copied:])
	if b.inverse {
		row[b.columns+rank] = 1
	}

	// No row touches another's pivot column, so one dot product eliminates them all.
	for i, pivot := range b.pivots {
		b.factors[i] = vector[pivot]
	}
	b.factors[rank] = 1
	gf256.Combine(reduced, b.factors[:rank+1], b.rows)

	pivot := 0
	for pivot < b.columns && reduced[pivot] == 0 {
		pivot++
	}
	if pivot == b.columns {
		return false
	}

	// Scale the new row so that it leads with 1, and clear its column in the others.
	gf256.Combine(row, []byte{gf256.Inv(reduced[pivot])}, b.reduced)
	for i := range rank {
		b.factors[i] = b.rows.Row(i)[pivot]
	}
	gf256.AddOuter(b.rows, b.factors[:rank], row)
	b.pivots = append(b.pivots, pivot)
	return true
}

// inverseRow returns the factors that turn the vectors, as they came, into row i.
func (b *basis) inverseRow(i int) []byte { return b.rows.Row(i)[b.columns : 2*b.columns] }
