package document

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Format writes a map as YAML that reads back to the same tree.
func (v *Value) Format() []byte {
	var out bytes.Buffer
	v.writeBlock(&out, "")
	return out.Bytes()
}

const lineWidth = 100

// writeBlock gives each child a line, or a block of its own if it is long or a map at the top.
func (v *Value) writeBlock(out *bytes.Buffer, indent string) {
	for _, child := range v.Children {
		lead := indent + "-"
		if v.Kind == Map {
			lead = indent + quote(child.Key) + ":"
		}
		inline := child.Inline()
		isSection := indent == "" && child.Kind == Map
		fits := len(lead)+len(inline) < lineWidth
		switch {
		case child.Kind == Empty && v.Kind == Map:
			out.WriteString(lead + "\n")
		case len(child.Children) == 0, fits && !isSection:
			out.WriteString(lead + " " + inline + "\n")
		default:
			out.WriteString(lead + "\n")
			child.writeBlock(out, indent+"  ")
		}
	}
}

// Inline is the value as one line of YAML.
func (v *Value) Inline() string {
	parts := make([]string, len(v.Children))
	for i, child := range v.Children {
		parts[i] = child.Inline()
		if v.Kind == Map {
			parts[i] = quote(child.Key) + ": " + parts[i]
		}
	}
	switch v.Kind {
	case Scalar:
		return quote(v.Text)
	case List:
		return "[" + strings.Join(parts, ", ") + "]"
	case Map:
		return "{" + strings.Join(parts, ", ") + "}"
	}
	return "null"
}

// plain matches the texts that YAML reads as they are, without quotes.
var plain = regexp.MustCompile(`^-?\w[\w./+-]*$`)

func quote(text string) string {
	if plain.MatchString(text) && !slices.Contains([]string{"null", "Null", "NULL"}, text) {
		return text
	}
	return strconv.Quote(text)
}
