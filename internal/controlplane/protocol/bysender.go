package protocol

import (
	"encoding/json"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/text/jsonobject"
	"github.com/airloop/airloop/radio"
)

// BySender has a value for each of some nodes, in the order of their names. In JSON it is an object.
// A dense network's reports are mostly such lists, and as maps they took most of the time of a run.
type BySender[T any] []FromSender[T]

// A FromSender is one entry of a [BySender].
type FromSender[T any] struct {
	Sender string
	Value  T
}

// SortBySender makes a list of a map's entries.
func SortBySender[T any](values map[string]T) (list BySender[T]) {
	for _, sender := range slices.Sorted(maps.Keys(values)) {
		list = append(list, FromSender[T]{Sender: sender, Value: values[sender]})
	}
	return list
}

// All yields each sender and its value.
func (l BySender[T]) All() iter.Seq2[string, T] {
	return func(yield func(string, T) bool) {
		for _, entry := range l {
			if !yield(entry.Sender, entry.Value) {
				return
			}
		}
	}
}

// Find returns a sender's value, and whether it has one.
func (l BySender[T]) Find(sender string) (value T, found bool) {
	at, found := slices.BinarySearchFunc(l, sender, func(entry FromSender[T], name string) int {
		return strings.Compare(entry.Sender, name)
	})
	if !found {
		return value, false
	}
	return l[at].Value, true
}

// Of returns a sender's value, or the zero value.
func (l BySender[T]) Of(sender string) T {
	value, _ := l.Find(sender)
	return value
}

// Next is Find for senders that are asked for in order, which is quicker. It drops the entries up to that sender's.
func (l *BySender[T]) Next(sender string) (value T, found bool) {
	for len(*l) > 0 {
		first := (*l)[0]
		if first.Sender == sender {
			*l = (*l)[1:]
			return first.Value, true
		}
		if first.Sender > sender {
			break
		}
		*l = (*l)[1:]
	}
	return value, false
}

// MarshalJSON writes an object.
func (l BySender[T]) MarshalJSON() ([]byte, error) {
	return json.Marshal(maps.Collect(l.All()))
}

// UnmarshalJSON reads an object. If a sender is named twice, the later value stands.
func (l *BySender[T]) UnmarshalJSON(object []byte) error {
	if list, isPlain := readPlainList[T](object); isPlain {
		*l = list
		return nil
	}
	var values map[string]T
	err := json.Unmarshal(object, &values)
	*l = SortBySender(values)
	return err
}

// readPlainList reads an object as agents write it, without the cost of a map or of reflection.
func readPlainList[T any](object []byte) (list BySender[T], isPlain bool) {
	text := jsonobject.Compact(object)
	if !text.Skip("{") {
		return nil, false
	}
	for !text.Skip("}") {
		if len(list) > 0 && !text.Skip(",") {
			return nil, false
		}
		sender, named := text.Key()
		if !named || len(list) > 0 && sender <= list[len(list)-1].Sender {
			return nil, false
		}
		list = append(list, FromSender[T]{Sender: sender})
		if !readPlainValue(&text, &list[len(list)-1].Value) {
			return nil, false
		}
	}
	return list, true
}

func readPlainValue[T any](text *jsonobject.Compact, into *T) (isPlain bool) {
	switch value := any(into).(type) {
	case *radio.Power:
		return text.Float((*float64)(value))
	case *LinkCounts:
		return text.Skip(`{"received":`) && text.Integer(&value.Received) &&
			text.Skip(`,"innovative":`) && text.Integer(&value.Innovative) &&
			text.Skip("}")
	}
	return false
}
