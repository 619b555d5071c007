package jsonobject

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// Compact is what is left to read of valid JSON. Its methods read only the plain forms that
// encoding/json writes, and report false for anything else, which must then be left to a full decoder.
type Compact string

// Skip passes over some text, if that comes next.
func (c *Compact) Skip(text string) (found bool) {
	rest, found := strings.CutPrefix(string(*c), text)
	*c = Compact(rest)
	return found
}

// Key reads a field's name and its colon. The name must be of ASCII, without escapes.
func (c *Compact) Key() (name string, found bool) {
	if !c.Skip(`"`) {
		return "", false
	}
	for i := range len(*c) {
		switch char := (*c)[i]; {
		case char == '\\' || char >= utf8.RuneSelf:
			return "", false
		case char == '"':
			name = string((*c)[:i])
			*c = (*c)[i:]
			return name, c.Skip(`":`)
		}
	}
	return "", false
}

// Integer reads a whole number.
func (c *Compact) Integer(into *int64) (found bool) {
	value, err := strconv.ParseInt(c.number(), 10, 64)
	*into = value
	return err == nil
}

// Float reads any number.
func (c *Compact) Float(into *float64) (found bool) {
	value, err := strconv.ParseFloat(c.number(), 64)
	*into = value
	return err == nil
}

// number takes the text up to the end of a field's value.
func (c *Compact) number() string {
	end := 0
	for end < len(*c) && (*c)[end] != ',' && (*c)[end] != '}' {
		end++
	}
	text := string((*c)[:end])
	*c = (*c)[end:]
	return text
}
