package schema

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/radio"
)

// A Type is a kind of single value: how it is read, and the shape of what that takes.
type Type[T any] struct {
	Parse func(text string) (T, error)
	Shape *Shape

	// bare says that a number without a unit is a value as it stands, so that a schema can compare it.
	bare bool
	// unit follows a value in limits, if the value does not print its own.
	unit   string
	limits string
}

// Get reads a field, and returns the zero value if that is absent or wrong.
func (t Type[T]) Get(f *document.Field) T { return document.Get(f, t.Parse) }

// The parser takes every value as text, but a validator is handed numbers and truths as such.
var (
	anyString  = &Shape{Type: "string"}
	anyNumber  = &Shape{Type: "number"}
	anyBoolean = &Shape{Type: "boolean"}
	unsigned   = &Shape{Type: "number", Minimum: new(0.0)}
)

// The types without a unit.
var (
	Text = Type[string]{
		Parse: document.AnyText,
		Shape: Named("text", AnyOf(anyString, anyNumber, anyBoolean)),
	}
	Truth = Type[bool]{
		Parse: document.Truth,
		Shape: Named("truth", AnyOf(anyBoolean, Words(document.TruthWords()...))),
	}
	Number = Type[float64]{
		Parse: quantity.Number,
		Shape: Named("number", AnyOf(anyNumber, Matching(quantity.NumberPattern))),
		bare:  true,
	}
	Integer = Type[int]{
		Parse: quantity.Integer,
		Shape: Named("integer", AnyOf(Whole(-math.MaxInt32, math.MaxInt32), Matching(quantity.NumberPattern))),
		bare:  true,
	}
	Probability = Type[float64]{
		Parse: quantity.Probability,
		Shape: Named("probability", AnyOf(within(anyNumber, 0, 1), Matching(quantity.ProbabilityPattern))),
		bare:  true,
	}
)

// The types with a unit.
var (
	Duration = Type[time.Duration]{
		Parse: quantity.Duration,
		Shape: Named("duration", AnyOf(Matching(quantity.DurationPattern), Numbers(0))),
	}
	Power = Type[radio.Power]{
		Parse: quantity.Power,
		Shape: Named("power", Matching(quantity.PowerPattern)),
	}
	Decibels = Type[float64]{
		Parse: quantity.Decibels,
		Shape: Named("decibels", Matching(quantity.DecibelsPattern)),
		unit:  " dB",
	}
	Megahertz = Type[float64]{
		Parse: quantity.Megahertz,
		Shape: Named("frequency", Matching(quantity.MegahertzPattern)),
		unit:  " MHz",
	}
	Metres = Type[float64]{
		Parse: quantity.Metres,
		Shape: Named("length", AnyOf(anyNumber, Matching(quantity.MetresPattern))),
		bare:  true,
		unit:  " m",
	}
	Speed = Type[float64]{
		Parse: quantity.Speed,
		Shape: Named("speed", Matching(quantity.SpeedPattern)),
		unit:  " m/s",
	}
	Bytes = Type[int64]{
		Parse: quantity.Bytes,
		Shape: Named("size", Matching(quantity.BytesPattern)),
		unit:  " B",
	}
	// Rate is in packets or in bits a second.
	Rate = Type[quantity.Rate]{
		Parse: quantity.PacketsOrBits,
		Shape: AnyOf(PacketRate, BitRate),
	}
	// Amount is a number with any unit, or with none.
	Amount = Type[quantity.Amount]{
		Parse: quantity.Split,
		Shape: Named("amount", AnyOf(anyNumber, Matching(quantity.SplitPattern))),
	}
)

// The two shapes of a [Rate].
var (
	PacketRate = Named("packetRate", Matching(quantity.PacketRatePattern))
	BitRate    = Named("bitRate", Matching(quantity.BitRatePattern))
)

// The shapes of names.
var (
	// Name is what [nodeset.CheckName] takes, as a key of a map.
	Name = Named("name", Matching(nodeset.NamePattern))
	// NodePattern is what [nodeset.Expand] takes. A node may be called 7 or true.
	NodePattern = Named("nodePattern", AnyOf(Matching(nodeset.SetPattern), unsigned, anyBoolean))
	// NodeSet is one such pattern, or a list of them.
	NodeSet = Named("nodeSet", OneOrList(NodePattern, 1, Unlimited))
)

// Between narrows a type to a range.
func Between[T ~int | ~int64 | ~float64](t Type[T], low, high T) Type[T] {
	t.Parse = quantity.Between(t.Parse, low, high)
	t.limits = fmt.Sprintf("From %v%s to %v%s.", low, t.unit, high, t.unit)
	if t.bare {
		t.Shape = within(t.Shape, float64(low), float64(high))
	} else if low > 0 {
		t.Shape = AllOf(t.Shape, anyString) // the only number that needs no unit is 0
	}
	return t
}

// OneOf is a word from a fixed list, in any case. Messages call the word what.
func OneOf[T ~string](what string, choices ...T) Type[T] {
	words := make([]string, len(choices))
	for i, choice := range choices {
		words[i] = string(choice)
	}
	return Type[T]{Parse: document.OneOf(what, choices...), Shape: Words(words...)}
}

// Words takes some words in any case. They are also listed as they are, for an editor to offer.
func Words(words ...string) *Shape {
	listed := new(Shape)
	for _, word := range words {
		listed.Enum = append(listed.Enum, literal(word))
	}
	return AnyOf(listed, Matching(`^\s*`+quantity.AnyCase(words...)+`\s*$`))
}

// Numbers takes just these, written without quotes.
func Numbers(numbers ...int) *Shape {
	listed := new(Shape)
	for _, number := range numbers {
		listed.Enum = append(listed.Enum, literal(strconv.Itoa(number)))
	}
	return listed
}

// Integers is the shape of an [Integer] that must be one of some numbers.
func Integers(numbers ...int) *Shape {
	return AnyOf(Numbers(numbers...), Matching(quantity.NumberPattern))
}

// Whole takes the whole numbers of a range, written without quotes.
func Whole(low, high float64) *Shape { return &Shape{Type: "integer", Minimum: &low, Maximum: &high} }

// Matching takes the strings that match a regular expression.
func Matching(pattern string) *Shape { return &Shape{Type: "string", Pattern: pattern} }

// TextMatching is [Matching], for text that may also look like any number or truth.
func TextMatching(pattern string) *Shape { return AnyOf(Matching(pattern), anyNumber, anyBoolean) }

// within limits the numbers that a shape takes, and leaves its strings alone.
func within(shape *Shape, low, high float64) *Shape {
	return &Shape{AllOf: []*Shape{shape}, Minimum: &low, Maximum: &high}
}
