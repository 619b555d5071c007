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

func (v *Value) writeBlock(out *bytes.Buffer, indent string) {
	for _, child := range v.Children {
		lead, line := indent+"-", child.Inline()
		if v.Kind == Map {
			lead = indent + quote(child.Key) + ":"
		}
		section := indent == "" && child.Kind == Map
		switch {
		case child.Kind == Empty && v.Kind == Map:
			out.WriteString(lead + "\n")
		case len(child.Children) == 0, !section && len(lead)+len(line) < lineWidth:
			out.WriteString(lead + " " + line + "\n")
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
		if parts[i] = child.Inline(); v.Kind == Map {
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

var plain = regexp.MustCompile(`^-?\w[\w./+-]*$`)

func quote(text string) string {
	if plain.MatchString(text) && !slices.Contains([]string{"null", "Null", "NULL"}, text) {
		return text
	}
	return strconv.Quote(text)
}
