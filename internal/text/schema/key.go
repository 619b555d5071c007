// Package schema declares the keys of a file. One declaration gives a key's name, its meaning, its type,
// its default and its limits. The parser reads the key through it, and the JSON Schema is made from it.
//
//	var queueKey = schema.Key[int]{
//		Name:    "queue",
//		Doc:     "How many chunks an interface's queue holds.",
//		Type:    schema.Between(schema.Integer, 4, 100_000),
//		Default: "64",
//	}
//
//	queue := queueKey.Get(section) // in the parser
//	shape := schema.Map(queueKey)  // for the JSON Schema
package schema

import (
	"strings"

	"github.com/airloop/airloop/internal/text/document"
)

// A Key holds a single value of type T. Its methods take the map that the key is in.
type Key[T any] struct {
	Name string
	// Doc is what an editor shows. The type's limits are added to it.
	Doc  string
	Type Type[T]
	// Default is written as a file would have it. One that depends on other keys is given by [Key.Or].
	Default  string
	Required bool
}

// In returns the key's field, with its default filled in.
func (k Key[T]) In(parent *document.Field) *document.Field {
	return fieldOf(parent, k.Name, k.Default, k.Required)
}

// Read reports false if the value is absent or wrong.
func (k Key[T]) Read(parent *document.Field) (value T, ok bool) {
	return document.Read(k.In(parent), k.Type.Parse)
}

// Get returns the zero value if the value is absent or wrong.
func (k Key[T]) Get(parent *document.Field) T { return k.Type.Get(k.In(parent)) }

// Pointer returns nil if the value is absent.
func (k Key[T]) Pointer(parent *document.Field) *T {
	value := k.Get(parent)
	if !k.Given(parent) {
		return nil
	}
	return &value
}

// Or returns the key with another default.
func (k Key[T]) Or(fallback string) Key[T] {
	k.Default = fallback
	return k
}

// Given reports whether the key has a value. It does not count as reading the key.
func (k Key[T]) Given(parent *document.Field) bool { return parent.Has(k.Name) }

// Fail records a problem with the key.
func (k Key[T]) Fail(parent *document.Field, format string, args ...any) {
	parent.Key(k.Name).Fail(format, args...)
}

func (k Key[T]) addTo(object *Shape) {
	Compound{
		Name:     k.Name,
		Doc:      strings.TrimSpace(k.Doc + " " + k.Type.limits),
		Shape:    k.Type.Shape,
		Default:  k.Default,
		Required: k.Required,
	}.addTo(object)
}

// A Compound is a key that may hold a list or a map. Its reader takes the field apart as Shape says.
type Compound struct {
	Name     string
	Doc      string
	Shape    *Shape
	Default  string
	Required bool
}

// In returns the key's field, with its default filled in.
func (c Compound) In(parent *document.Field) *document.Field {
	return fieldOf(parent, c.Name, c.Default, c.Required)
}

// Given reports whether the key has a value. It does not count as reading the key.
func (c Compound) Given(parent *document.Field) bool { return parent.Has(c.Name) }

// Fail records a problem with the key.
func (c Compound) Fail(parent *document.Field, format string, args ...any) {
	parent.Key(c.Name).Fail(format, args...)
}

func (c Compound) addTo(object *Shape) {
	property := &Shape{Description: c.Doc, AnyOf: []*Shape{c.Shape}}
	if c.Default != "" {
		property.Default = literal(c.Default)
	}
	if c.Required {
		object.Required = append(object.Required, c.Name)
	} else {
		property.AnyOf = append(property.AnyOf, Nothing)
	}
	object.Properties[c.Name] = property
	object.keyOrder = append(object.keyOrder, c.Name)
}

func fieldOf(parent *document.Field, name, fallback string, required bool) *document.Field {
	switch {
	case required:
		return parent.Required(name)
	case fallback != "":
		return parent.Key(name).Or(fallback)
	}
	return parent.Key(name)
}
