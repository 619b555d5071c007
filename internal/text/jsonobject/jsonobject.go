// Package jsonobject joins and parts JSON objects. With it, two packages can each own some
// of the fields of one flat object.
package jsonobject

import (
	"encoding/json"
	"reflect"
	"strings"
)

// Fields holds some of an object's fields, by name.
type Fields map[string]json.RawMessage

// Join encodes two values as objects, and returns one with the fields of both.
func Join[A, B any](first A, second B) ([]byte, error) {
	head, err := json.Marshal(first)
	if err != nil {
		return nil, err
	}
	tail, err := json.Marshal(second)
	if err != nil {
		return nil, err
	}
	if isEmpty(tail) {
		return head, nil
	}
	if isEmpty(head) {
		return tail, nil
	}
	head[len(head)-1] = ',' // in place of the closing brace
	return append(head, tail[1:]...), nil
}

func isEmpty(object []byte) bool {
	return string(object) == "{}" || string(object) == "null"
}

// Split decodes an object into a struct, and returns the fields for which that has no place.
func Split[Struct any](object []byte, known *Struct) (Fields, error) {
	if err := json.Unmarshal(object, known); err != nil {
		return nil, err
	}
	var rest Fields
	if err := json.Unmarshal(object, &rest); err != nil {
		return nil, err
	}
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Struct]()) {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		delete(rest, name)
	}
	if len(rest) == 0 {
		return nil, nil
	}
	return rest, nil
}

// FieldsOf encodes a value as the fields of an object.
func FieldsOf[Struct any](value Struct) (Fields, error) {
	var fields Fields
	err := convert(value, &fields)
	return fields, err
}

// Decode fills the struct that target points to.
func Decode[Pointer any](fields Fields, target Pointer) error { return convert(fields, target) }

func convert[From, Pointer any](from From, target Pointer) error {
	object, err := json.Marshal(from)
	if err != nil {
		return err
	}
	return json.Unmarshal(object, target)
}
