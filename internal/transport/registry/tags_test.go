package registry

import (
	"encoding"
	"reflect"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/model/channel"
)

// Without a tag, a field is sent under its name in Go, and renaming it would change the message.
func TestEveryFieldOfAMessageHasATag(t *testing.T) {
	// A message holds some parts as plain JSON, so their types cannot be reached from its own.
	roots := []any{everyOwnCount{}, channel.Point{}}
	for _, descriptor := range Transports {
		roots = append(roots, descriptor.EmptyOptions())
	}
	for _, family := range Transports.Families() {
		if family.NewJoinSection != nil {
			roots = append(roots, family.NewJoinSection())
		}
	}
	for _, message := range everyMessage() {
		roots = append(roots, message)
	}
	checked := map[reflect.Type]bool{}
	for _, root := range roots {
		checkTags(t, reflect.TypeOf(root), checked)
	}
}

func checkTags(t *testing.T, of reflect.Type, checked map[reflect.Type]bool) {
	if checked[of] || of.Implements(reflect.TypeFor[encoding.TextMarshaler]()) {
		return
	}
	checked[of] = true
	if strings.HasPrefix(of.Name(), "FromSender[") {
		// Its list is written as an object of the values.
		value, _ := of.FieldByName("Value")
		checkTags(t, value.Type, checked)
		return
	}
	switch of.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		checkTags(t, of.Elem(), checked)
	case reflect.Struct:
		for field := range of.Fields() {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if name == "-" || !field.IsExported() && !field.Anonymous {
				continue
			}
			inlined := field.Anonymous && field.Type.Kind() == reflect.Struct
			if name == "" && !inlined {
				t.Errorf("%v.%s has no JSON name", of, field.Name)
			}
			checkTags(t, field.Type, checked)
		}
	}
}

func TestEveryTopicOfATransportHasItsMessageTested(t *testing.T) {
	for _, topic := range Transports.Topics() {
		if everyMessage()[topic.Leaf] == nil {
			t.Errorf("add the message of the topic %q to everyMessage", topic.Leaf)
		}
	}
}
