// Package warning is what makes a run less than it seems. Warnings are merged and
// ordered by their kind and weight, and never by their text.
package warning

import "fmt"

// A Weight says how much a warning matters.
type Weight int

// The weights, lightest first.
const (
	// Note is for a detail that leaves the results as good as they seem.
	Note Weight = iota
	// Caution is for a run that differed from what its file asked for.
	Caution
	// Grave is for results that are missing, or that would mislead.
	Grave
)

// A Kind is one cause of warnings. Each is declared once, beside the code that finds it.
type Kind struct {
	// Name tells kinds apart.
	Name   string
	Weight Weight
}

// A Warning is one sentence for the user.
type Warning struct {
	Kind
	// Node is the one that the text is about, or empty. It is not part of the text.
	Node string
	Text string

	singular bool // it was made by [Kind.AtEach]
}

// Of returns a warning about the whole run.
func (k Kind) Of(format string, args ...any) Warning {
	return Warning{Kind: k, Text: fmt.Sprintf(format, args...)}
}

// At returns a warning about one node. It is merged with the same one about other nodes.
func (k Kind) At(node, format string, args ...any) Warning {
	return Warning{Kind: k, Node: node, Text: fmt.Sprintf(format, args...)}
}

// AtEach is At for a text that calls its node "it". Merged, it reads "each of a, b: it hears nobody".
func (k Kind) AtEach(node, format string, args ...any) Warning {
	w := k.At(node, format, args...)
	w.singular = true
	return w
}

// String puts the node's name first.
func (w Warning) String() string {
	if w.Node == "" {
		return w.Text
	}
	return w.Node + ": " + w.Text
}

// Unreached is the kind for a receiver that got nothing. It is declared here because a survey,
// in which that is a finding and no fault, has to tell it from the others.
var Unreached = Kind{Name: "unreached", Weight: Grave}
