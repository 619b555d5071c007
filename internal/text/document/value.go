// Package document holds a file's keys as a tree that remembers where each value came
// from, so that every complaint can name a file, a line and a key. Scalars stay
// text until their key says what they are: a node may be called no or 007.
package document

import (
	"fmt"
	"slices"
)

// Kind is the shape of a [Value].
type Kind int

// The kinds.
const (
	Empty Kind = iota
	Scalar
	List
	Map
)

func (k Kind) String() string { return [...]string{"nothing", "a single value", "a list", "a map"}[k] }

// A Place is a line of a file, or with Line 0 an override.
type Place struct {
	Source string
	Line   int
}

func (p Place) String() string {
	if p.Line == 0 {
		return p.Source
	}
	return fmt.Sprintf("%s:%d", p.Source, p.Line)
}

// A Value is a node of the tree. The children of a Map have a Key.
type Value struct {
	Kind     Kind
	Key      string
	Text     string
	Children []*Value
	Place    Place
	// Removed marks an empty value that an override put in the place of another, so its key is no slip.
	Removed bool
}

// Child returns the map's value for a key, or nil.
func (v *Value) Child(key string) *Value {
	if v.Kind != Map {
		return nil
	}
	for _, child := range v.Children {
		if child.Key == key {
			return child
		}
	}
	return nil
}

// Copy returns a tree that shares nothing with v.
func (v *Value) Copy() *Value {
	copied := *v
	copied.Children = make([]*Value, len(v.Children))
	for i, child := range v.Children {
		copied.Children[i] = child.Copy()
	}
	return &copied
}

// Ensure returns a map's value for a key, and adds an empty one if there is none.
func (v *Value) Ensure(key string) *Value {
	if v.Child(key) == nil {
		v.Kind = Map
		v.Children = append(v.Children, &Value{Key: key, Place: v.Place})
	}
	return v.Child(key)
}

// Remove takes a key out of a map.
func (v *Value) Remove(key string) {
	v.Children = slices.DeleteFunc(v.Children, func(c *Value) bool { return c.Key == key })
}

// SetText makes the value a scalar.
func (v *Value) SetText(text string) {
	v.Kind = Scalar
	v.Text = text
	v.Children = nil
}

// SetList makes it a list of scalars.
func (v *Value) SetList(texts ...string) {
	v.Kind = List
	v.Children = nil
	for _, text := range texts {
		v.Children = append(v.Children, &Value{Kind: Scalar, Text: text, Place: v.Place})
	}
}
