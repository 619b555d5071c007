package yamldoc

import (
	"github.com/goccy/go-yaml/token"

	"github.com/airloop/airloop/internal/text/document"
)

// Limits on a document.
const (
	MaxSize   = 1 << 20
	maxDepth  = 32
	maxValues = 500_000 // once aliases are expanded
	maxKeys   = 20_000
)

// checkSize comes before the parser, whose time and memory grow with the square
// of the depth and of the keys in a map.
func (b *builder) checkSize(tokens token.Tokens) error {
	depth := 0  // of brackets and braces
	dashes := 0 // in a row, as in "- - - x", each of which opens a list
	keys := 0   // outside brackets and braces
	for _, t := range tokens {
		if t.Type == token.SequenceEntryType || t.Type == token.MappingKeyType {
			dashes++
		} else {
			dashes = 0
		}
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			depth++
		case token.SequenceEndType, token.MappingEndType:
			depth--
		case token.MappingValueType:
			if depth == 0 {
				keys++
			}
		}
		if depth+dashes > maxDepth {
			return document.ProblemAt(b.place(t.Position.Line), "", "nested more than %d deep", maxDepth)
		}
		if keys > maxKeys {
			return document.ProblemAt(b.place(t.Position.Line), "", "more than %d keys", maxKeys)
		}
	}
	return nil
}

// count charges one value to the limits.
func (b *builder) count(at document.Place, depth int) error {
	b.values++
	if b.values > maxValues {
		return document.ProblemAt(at, "", "more than %d values, once aliases are expanded", maxValues)
	}
	if depth > maxDepth {
		return document.ProblemAt(at, "", "nested more than %d deep", maxDepth)
	}
	return nil
}

// countTree charges an anchored value to the limits before it is copied.
func (b *builder) countTree(v *document.Value, depth int) error {
	if err := b.count(v.Place, depth); err != nil {
		return err
	}
	for _, child := range v.Children {
		if err := b.countTree(child, depth+1); err != nil {
			return err
		}
	}
	return nil
}
