// Package document holds a file's keys as a tree that remembers where each value came
// from, so that every complaint can name a file, a line and a key. Scalars stay
// text until their key says what they are: a node may be called no or 007.
package document

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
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
}

// Child returns the map's value for a key, or nil.
func (v *Value) Child(key string) *Value {
	if at := slices.IndexFunc(v.Children, func(c *Value) bool { return c.Key == key }); at >= 0 && v.Kind == Map {
		return v.Children[at]
	}
	return nil
}

// A Problem is one thing wrong with a document.
type Problem struct {
	Place   Place
	Path    string
	Message string
}

func (p Problem) Error() string {
	if p.Path == "" {
		return fmt.Sprintf("%s: %s", p.Place, p.Message)
	}
	return fmt.Sprintf("%s: %s: %s", p.Place, p.Path, p.Message)
}

// Problems is the error of a bad document: one line for each problem.
type Problems []Problem

// maxProblems keeps a wholly wrong file from filling the screen.
const maxProblems = 10

func (ps Problems) Error() string {
	sorted := slices.SortedStableFunc(slices.Values(ps), func(a, b Problem) int { return cmp.Compare(a.Place.Line, b.Place.Line) })
	var lines []string
	for _, p := range sorted[:min(len(sorted), maxProblems)] {
		lines = append(lines, p.Error())
	}
	if len(ps) > maxProblems {
		lines = append(lines, "and more")
	}
	return strings.Join(lines, "\n")
}

// ProblemAt returns the error of a document with one problem.
func ProblemAt(at Place, path, format string, args ...any) Problems {
	return Problems{{Place: at, Path: path, Message: fmt.Sprintf(format, args...)}}
}

// JoinPath adds a key to a path, such as medium.noise.
func JoinPath(path, key string) string {
	if path == "" {
		return key
	}
	return path + "." + key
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
		v.Kind, v.Children = Map, append(v.Children, &Value{Key: key, Place: v.Place})
	}
	return v.Child(key)
}

// Remove takes a key out of a map.
func (v *Value) Remove(key string) {
	v.Children = slices.DeleteFunc(v.Children, func(c *Value) bool { return c.Key == key })
}

// SetText makes the value a scalar.
func (v *Value) SetText(text string) { v.Kind, v.Text, v.Children = Scalar, text, nil }

// SetList makes it a list of scalars.
func (v *Value) SetList(texts ...string) {
	v.Kind, v.Children = List, nil
	for _, text := range texts {
		v.Children = append(v.Children, &Value{Kind: Scalar, Text: text, Place: v.Place})
	}
}
