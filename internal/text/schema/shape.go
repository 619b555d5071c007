package schema

import (
	"encoding/json"
	"maps"
	"slices"
)

// A Shape is the form that a value may take. It is the part of JSON Schema that is needed here,
// and its fields are that standard's keywords.
type Shape struct {
	Dialect     string          `json:"$schema,omitempty"`
	Ref         string          `json:"$ref,omitempty"`
	Title       string          `json:"title,omitempty"`
	Description string          `json:"description,omitempty"`
	Default     json.RawMessage `json:"default,omitempty"`
	Type        string          `json:"type,omitempty"`

	Enum       []json.RawMessage `json:"enum,omitempty"`
	Pattern    string            `json:"pattern,omitempty"`
	Minimum    *float64          `json:"minimum,omitempty"`
	Maximum    *float64          `json:"maximum,omitempty"`
	FirstItems []*Shape          `json:"prefixItems,omitempty"`
	Items      *Shape            `json:"items,omitempty"`
	MinItems   int               `json:"minItems,omitempty"`
	MaxItems   int               `json:"maxItems,omitempty"`
	MinKeys    int               `json:"minProperties,omitempty"`
	MaxKeys    int               `json:"maxProperties,omitempty"`
	KeyNames   *Shape            `json:"propertyNames,omitempty"`
	OtherKeys  *Shape            `json:"additionalProperties,omitempty"`

	Required   []string          `json:"required,omitempty"`
	Properties map[string]*Shape `json:"properties,omitempty"`

	AnyOf []*Shape `json:"anyOf,omitempty"`
	AllOf []*Shape `json:"allOf,omitempty"`
	Not   *Shape   `json:"not,omitempty"`
	If    *Shape   `json:"if,omitempty"`
	Then  *Shape   `json:"then,omitempty"`
	Else  *Shape   `json:"else,omitempty"`

	Definitions map[string]*Shape `json:"$defs,omitempty"`

	// keyOrder lists the Properties as they were declared.
	keyOrder []string
	// definition is what Ref points to, and name is what it is called among the Definitions.
	definition *Shape
	name       string
}

// The simplest shapes.
var (
	// Anything is for a value that the parser does not look at.
	Anything = &Shape{}
	// Nothing is the value of a key that is left empty, which counts as leaving the key out.
	Nothing = &Shape{Type: "null"}
	// Something is any value but that.
	Something = Not(Nothing)

	never = Not(Anything)
)

// Unlimited is for a list or a map that may be of any length.
const Unlimited = 0

// AnyOf takes what any of the shapes takes.
func AnyOf(shapes ...*Shape) *Shape { return &Shape{AnyOf: shapes} }

// AllOf takes what all of the shapes take.
func AllOf(shapes ...*Shape) *Shape { return &Shape{AllOf: shapes} }

// Not takes what a shape refuses.
func Not(shape *Shape) *Shape { return &Shape{Not: shape} }

// Optional also takes an empty value.
func Optional(shape *Shape) *Shape { return AnyOf(shape, Nothing) }

// List is a list of some number of items.
func List(item *Shape, least, most int) *Shape {
	return &Shape{Type: "array", Items: item, MinItems: least, MaxItems: most}
}

// Pair is what [document.Pair] reads.
func Pair(item *Shape) *Shape { return List(item, 2, 2) }

// OneOrList is what [document.Field.Items] reads: a list, or one item that is itself no list.
func OneOrList(item *Shape, least, most int) *Shape {
	return &Shape{If: &Shape{Type: "array"}, Then: List(item, least, most), Else: item}
}

// Entries is what [document.Field.Entries] reads: a map whose keys the user chooses.
func Entries(name, value *Shape, least, most int) *Shape {
	return &Shape{Type: "object", KeyNames: name, OtherKeys: value, MinKeys: least, MaxKeys: most}
}

// Named has a shape written out once, however often it is used.
func Named(name string, shape *Shape) *Shape {
	reference := Reference(name)
	reference.name = name
	reference.definition = shape
	return reference
}

// Reference stands for the [Named] shape that it is a part of.
func Reference(name string) *Shape { return &Shape{Ref: "#/$defs/" + name} }

// JSON writes the JSON Schema of a file that has the given shape.
func JSON(title string, file *Shape) ([]byte, error) {
	root := *file
	root.Dialect = "https://json-schema.org/draft/2020-12/schema"
	root.Title = title
	root.Definitions = map[string]*Shape{}
	file.collectDefinitions(root.Definitions)
	text, err := json.MarshalIndent(&root, "", "  ")
	return append(text, '\n'), err
}

func (s *Shape) collectDefinitions(found map[string]*Shape) {
	if s == nil {
		return
	}
	if s.definition != nil {
		found[s.name] = s.definition
	}
	single := []*Shape{s.definition, s.Items, s.KeyNames, s.OtherKeys, s.Not, s.If, s.Then, s.Else}
	properties := slices.Collect(maps.Values(s.Properties))
	for _, part := range slices.Concat(single, s.FirstItems, s.AnyOf, s.AllOf, properties) {
		part.collectDefinitions(found)
	}
}

// MarshalJSON writes the shape that takes no value as false, for which editors have a clearer message.
func (s *Shape) MarshalJSON() ([]byte, error) {
	if s == never {
		return []byte("false"), nil
	}
	type keywords Shape
	return json.Marshal((*keywords)(s))
}

// literal writes a value as the number, truth or string that YAML would take it for.
func literal(text string) json.RawMessage {
	if json.Valid([]byte(text)) {
		return json.RawMessage(text)
	}
	quoted, _ := json.Marshal(text) // a string cannot fail
	return quoted
}
