package document

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A Field is a value on its way to being read, or the lack of one. Reading never
// stops at a problem: the problems are gathered, and [Field.Err] returns them all.
type Field struct {
	value    *Value // nil if absent
	parent   *Field
	key      string
	asked    []string  // the keys that were looked for
	missing  []string  // the required keys that were not found
	problems *Problems // shared by the whole tree
}

// Root begins to read a tree.
func Root(v *Value) *Field { return &Field{value: v, problems: new(Problems)} }

// Err returns the problems found so far, anywhere in the tree, or nil.
func (f *Field) Err() error {
	if len(*f.problems) == 0 {
		return nil
	}
	return *f.problems
}

// Name is the field's key, or its index in a list.
func (f *Field) Name() string { return f.key }

// Kind is Empty for an absent field too.
func (f *Field) Kind() Kind {
	if f.value == nil {
		return Empty
	}
	return f.value.Kind
}

// Given reports whether the field has a value.
func (f *Field) Given() bool { return f.Kind() != Empty }

func (f *Field) path() string {
	if f.parent == nil {
		return ""
	}
	return JoinPath(f.parent.path(), f.key)
}

func (f *Field) place() Place {
	if f.value == nil {
		return f.parent.place()
	}
	return f.value.Place
}

// Fail records a problem with the field, unless it has been recorded already.
func (f *Field) Fail(format string, args ...any) {
	if f.hasTooManyProblems() {
		return
	}
	problem := Problem{Place: f.place(), Path: f.path(), Message: fmt.Sprintf(format, args...)}
	if !slices.Contains(*f.problems, problem) {
		*f.problems = append(*f.problems, problem)
	}
}

// Problem describes a problem with the field, without recording it.
func (f *Field) Problem(format string, args ...any) error {
	return ProblemAt(f.place(), f.path(), format, args...)
}

// Unknown records that a word is none of those known, and suggests the nearest.
func (f *Field) Unknown(what, word string, known []string) {
	if !f.hasTooManyProblems() {
		f.Fail("%s", Unknown(what, word, known))
	}
}

func (f *Field) hasTooManyProblems() bool { return len(*f.problems) > maxProblems }

// expect reports whether the field is of a kind. If it is of another, that is a problem.
func (f *Field) expect(kind Kind) bool {
	if f.Given() && f.Kind() != kind {
		hint := ""
		if kind == Map && f.Kind() == Scalar && strings.Contains(f.value.Text, ":") {
			hint = " (a colon needs a space after it)"
		}
		f.Fail("expected %s, found %s%s", kind, f.Kind(), hint)
	}
	return f.Kind() == kind
}

func (f *Field) child(key string, v *Value) *Field {
	return &Field{value: v, parent: f, key: key, problems: f.problems}
}

// Key returns an optional field of a map.
func (f *Field) Key(key string) *Field {
	if !slices.Contains(f.asked, key) {
		f.asked = append(f.asked, key)
	}
	if !f.expect(Map) {
		return f.child(key, nil)
	}
	return f.child(key, f.value.Child(key))
}

// Has reports whether a map gives a key, without making it a known one.
func (f *Field) Has(key string) bool {
	if f.Kind() != Map {
		return false
	}
	child := f.value.Child(key)
	return child != nil && child.Kind != Empty
}

// Required is Key for a field whose absence [Field.Close] will report.
func (f *Field) Required(key string) *Field {
	field := f.Key(key)
	if !field.Given() && (f.Kind() == Map || !f.Given()) {
		f.missing = append(f.missing, key)
	}
	return field
}

// Or gives an absent field a default. It is written into the tree, so that the
// formatted tree states everything that was in force.
func (f *Field) Or(fallback string) *Field {
	if !f.Given() {
		f.fill(Scalar).Text = fallback
	}
	return f
}

// Set writes a scalar into the tree, whatever was there.
func (f *Field) Set(text string) { f.fill(Scalar).SetText(text) }

// Overridden reports whether the value came from an override, and not from the file.
func (f *Field) Overridden() bool { return f.place().Line == 0 }

// Inline is the value as one line of YAML.
func (f *Field) Inline() string { return f.value.Inline() }

// fill makes the field a value of some kind, and adds it to the tree if it was absent.
func (f *Field) fill(kind Kind) *Value {
	if f.value == nil {
		f.value = &Value{Key: f.key, Place: f.place()}
		if !f.parent.Given() {
			f.parent.fill(Map)
		}
		if f.parent.Kind() == Map {
			f.parent.value.Children = append(f.parent.value.Children, f.value)
		}
	}
	f.value.Kind = kind
	return f.value
}

// Close reports the map's keys that nothing asked for, and the required ones
// that it lacks.
func (f *Field) Close() {
	if f.Kind() == Map {
		for _, entry := range f.Entries() {
			switch {
			case slices.Contains(f.asked, entry.key):
			case entry.value.Removed:
				f.value.Remove(entry.key) // so that the file that is saved opens
			default:
				entry.Unknown("key", entry.key, f.asked)
				// A misspelt key is one problem, and not also a missing key.
				meant := Nearest(entry.key, f.asked)
				f.missing = slices.DeleteFunc(f.missing, func(key string) bool { return key == meant })
			}
		}
	}
	for _, key := range f.missing {
		f.Key(key).Fail("this key is required")
	}
}

// Entries returns the fields of a map whose keys the user chooses.
func (f *Field) Entries() []*Field {
	if !f.expect(Map) {
		return nil
	}
	entries := make([]*Field, len(f.value.Children))
	for i, child := range f.value.Children {
		entries[i] = f.child(child.Key, child)
	}
	return entries
}

// Items returns the items of a list. Any other value counts as a list of one.
func (f *Field) Items() []*Field {
	switch f.Kind() {
	case Empty:
		return nil
	case List:
		items := make([]*Field, len(f.value.Children))
		for i, child := range f.value.Children {
			items[i] = f.child(strconv.Itoa(i), child)
			if child.Kind == Empty {
				items[i].Fail("this item is empty")
			}
		}
		return items
	}
	return []*Field{f}
}
