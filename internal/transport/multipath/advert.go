package multipath

import "slices"

// countModulus keeps a count of broadcasts within what a float32 holds exactly.
const countModulus = 1 << 22

// An advert is what a node tells its neighbours in each interval, with back-pressure.
type advert struct {
	typicalRate float64
	broadcasts  float64   // that it has sent, modulo countModulus
	prices      []float64 // by destination
	links       []advertisedLink
}

// An advertisedLink is the part of an advert that is for one neighbour.
type advertisedLink struct {
	neighbour int
	delivery  float64   // the share of that neighbour's broadcasts that were heard
	rates     []float64 // by destination, the packets a second that are sent to it
}

// An encoded advert has a block for the node, and then one for each link. Each block
// has blockHeaderSize values, and then one for each destination.
const blockHeaderSize = 2

func (a advert) encode() []float64 {
	values := make([]float64, 0, (1+len(a.links))*(blockHeaderSize+len(a.prices)))
	values = append(values, a.typicalRate, a.broadcasts)
	values = append(values, a.prices...)
	for _, link := range a.links {
		values = append(values, float64(link.neighbour), link.delivery)
		values = append(values, link.rates...)
	}
	return values
}

// decodeAdvert returns an advert whose lists share their memory with values.
func decodeAdvert(values []float64, destinations int) (_ advert, valid bool) {
	blockSize := blockHeaderSize + destinations
	if len(values) < blockSize || len(values)%blockSize != 0 {
		return advert{}, false
	}
	a := advert{
		typicalRate: values[0],
		broadcasts:  values[1],
		prices:      values[blockHeaderSize:blockSize],
		links:       make([]advertisedLink, 0, len(values)/blockSize-1),
	}
	for block := range slices.Chunk(values[blockSize:], blockSize) {
		link := advertisedLink{neighbour: int(block[0]), delivery: block[1], rates: block[blockHeaderSize:]}
		a.links = append(a.links, link)
	}
	return a, true
}
