package gf256

// A kernel is one implementation of the row operations. It is an enumeration,
// not an interface, so that arguments do not escape to the heap.
type kernel string

const portable kernel = "portable"

var fastest = supported()[0]

// Kernel names the implementation in use.
func Kernel() string { return string(fastest) }

func (k kernel) combine(dst, factors []byte, src Matrix) {
	if len(dst) == 0 || len(factors) == 0 {
		clear(dst)
		return
	}
	src.mustHold(len(factors), len(dst))
	if !k.combineVector(dst, factors, src) {
		combinePortable(dst, factors, src)
	}
}

func (k kernel) combineMany(dst, factors [][]byte, src Matrix) {
	for len(dst) >= Batch && len(dst[0]) > 0 && len(factors[0]) > 0 {
		width := len(dst[0])
		rows := len(factors[0])
		src.mustHold(rows, width)
		var dstStarts, factorStarts [Batch]*byte
		for i := range Batch {
			if len(dst[i]) != width || len(factors[i]) != rows {
				panic("gf256: rows differ in length")
			}
			dstStarts[i] = &dst[i][0]
			factorStarts[i] = &factors[i][0]
		}
		if !k.combineFourVector(&dstStarts, &factorStarts, src, rows, width) {
			break
		}
		dst = dst[Batch:]
		factors = factors[Batch:]
	}
	for i := range dst {
		k.combine(dst[i], factors[i], src)
	}
}

func (k kernel) addOuter(dst Matrix, factors, row []byte) {
	if len(row) == 0 || len(factors) == 0 {
		return
	}
	dst.mustHold(len(factors), len(row))
	done := k.addOuterVector(dst, factors, row)
	if done < len(row) {
		addOuterPortable(dst.From(done), factors, row[done:])
	}
}

func combinePortable(dst, factors []byte, src Matrix) {
	clear(dst)
	i := 0
	// Taking four rows in each pass saves three quarters of the loads and stores of dst.
	for ; i+4 <= len(factors); i += 4 {
		timesA := &products[factors[i]]
		a := src.data[i*src.stride:][:len(dst)]
		timesB := &products[factors[i+1]]
		b := src.data[(i+1)*src.stride:][:len(dst)]
		timesC := &products[factors[i+2]]
		c := src.data[(i+2)*src.stride:][:len(dst)]
		timesD := &products[factors[i+3]]
		d := src.data[(i+3)*src.stride:][:len(dst)]
		for j := range dst {
			dst[j] ^= timesA[a[j]] ^ timesB[b[j]] ^ timesC[c[j]] ^ timesD[d[j]]
		}
	}
	for ; i < len(factors); i++ {
		addMultiple(dst, factors[i], src.data[i*src.stride:][:len(dst)])
	}
}

func addOuterPortable(dst Matrix, factors, row []byte) {
	for i, factor := range factors {
		addMultiple(dst.data[i*dst.stride:], factor, row)
	}
}

func addMultiple(dst []byte, factor byte, src []byte) {
	times := &products[factor]
	dst = dst[:len(src)]
	for j, x := range src {
		dst[j] ^= times[x]
	}
}
