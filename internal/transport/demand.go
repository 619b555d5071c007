package transport

import (
	"cmp"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/mac/mmu"
)

// MaxAlpha is the largest alpha of a utility that a file may give.
const MaxAlpha = 8

// The utilities that have names.
const (
	linear      = "linear"
	logarithmic = "log"
	alphaFair   = "alpha-fair"
)

var (
	utilityNames = []string{linear, logarithmic, alphaFair}
	usualAlphas  = map[string]float64{linear: 0, logarithmic: 1, alphaFair: 2}
	utilityName  = schema.OneOf("utility", utilityNames...)

	requireKey = schema.Key[quantity.Rate]{
		Name: "require",
		Doc:  "The least rate that a receiver must get.",
		Type: schema.Rate,
	}
	// utilityKey is given its shape by DemandKeys.
	utilityKey = schema.Compound{
		Name: "utility",
		Doc:  "What throughput is worth to a receiver: the name of a function, or a map with alpha.",
	}
	alphaKey = schema.Key[float64]{
		Name: "alpha",
		Doc:  "How fair an alpha-fair utility is: 0 is linear, and 1 is log.",
		Type: schema.Between(schema.Number, 0, MaxAlpha),
	}
	weightKey = schema.Key[float64]{
		Name: "weight",
		Doc:  "A factor of the utility.",
		Type: schema.Between(schema.Number, 1e-6, 1e6),
	}
)

// DemandKeys declares what [ReadDemand] reads, for a transport that works with some range of alpha.
func DemandKeys(leastAlpha, mostAlpha float64) schema.Group {
	alpha := alphaKey
	alpha.Type = schema.Between(schema.Number, leastAlpha, mostAlpha)
	var names []string
	for _, name := range utilityNames {
		if usualAlphas[name] >= leastAlpha && usualAlphas[name] <= mostAlpha {
			names = append(names, name)
		}
	}
	utility := utilityKey
	utility.Shape = schema.AnyOf(schema.Words(names...), schema.Map(alpha, schema.Must(schema.Gives(alpha.Name))))
	alphaIsInside := schema.Is(utility.Name, schema.Having())
	return schema.Group{
		requireKey, utility, schema.ReadWhen(schema.Not(alphaIsInside), alpha), weightKey,
		schema.Never(schema.Gives(alpha.Name), schema.Says(utility.Name, linear, logarithmic)),
	}
}

// ReadDemand lays a map's required rate and utility over those that a receiver inherits.
func ReadDemand(f *document.Field, flow *spec.Flow, receiver *spec.Receiver) {
	receiver.Require = cmp.Or(ReadPacketRate(requireKey.In(f), flow.PacketSize), receiver.Require)
	receiver.Utility = readUtility(f, receiver.Utility)
}

// readUtility lays a map's utility, alpha and weight over those that it inherits.
func readUtility(f *document.Field, utility mmu.Utility) mmu.Utility {
	kind := utilityKey.In(f)
	alpha := alphaKey.In(f)
	name := alphaFair
	if kind.Kind() == document.Map {
		alpha = kind.Required(alphaKey.Name)
		kind.Close()
	} else {
		name = utilityName.Get(kind)
	}
	value, given := document.Read(alpha, alphaKey.Type.Parse)
	switch {
	case given && (name == linear || name == logarithmic):
		alpha.Fail("this goes with utility: alpha-fair")
	case given:
		utility.Alpha = value
	case name != "":
		utility.Alpha = usualAlphas[name]
	}
	utility.Weight = cmp.Or(weightKey.Get(f), utility.Weight)
	return utility
}
