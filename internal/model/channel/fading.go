package channel

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Fade draws the ratio of one frame's power to the mean, on a Rician channel. The K factor
// is the power of the direct path over that of the scattered ones; 0 gives Rayleigh fading.
func Fade(random *rand.Rand, kFactor float64) float64 {
	direct := math.Sqrt(kFactor / (kFactor + 1))
	scatter := math.Sqrt(0.5 / (kFactor + 1))
	inPhase := direct + scatter*random.NormFloat64()
	quadrature := scatter * random.NormFloat64()
	return inPhase*inPhase + quadrature*quadrature
}

// FadeQuantiles returns count fades that are equally likely, for taking a mean over fading.
// They are always the same.
func FadeQuantiles(kFactor float64, count int) []float64 {
	const draws = 20_000
	random := rand.New(rand.NewPCG(1, 1))
	sorted := make([]float64, draws)
	for i := range sorted {
		sorted[i] = Fade(random, kFactor)
	}
	slices.Sort(sorted)

	fades := make([]float64, count)
	for i := range fades {
		middleOfShare := (2*i + 1) * draws / count / 2
		fades[i] = sorted[middleOfShare]
	}
	return fades
}
