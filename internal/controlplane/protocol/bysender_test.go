package protocol

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/airloop/airloop/radio"
)

var senderNames = rapid.OneOf(rapid.StringMatching(`[a-c]{1,2}`), rapid.String())

// isWrittenAndReadAsAMap checks a list against what encoding/json does with the map that release 1 had.
func isWrittenAndReadAsAMap[T comparable](t *rapid.T, values map[string]T) {
	want, _ := json.Marshal(values)
	if got, _ := json.Marshal(SortBySender(values)); !bytes.Equal(got, want) {
		t.Fatalf("wrote %s, want %s", got, want)
	}
	spaced, _ := json.MarshalIndent(values, "", " ")
	for _, text := range [][]byte{want, spaced} {
		var list BySender[T]
		var asMap map[string]T
		if json.Unmarshal(text, &list) != nil || json.Unmarshal(text, &asMap) != nil || !slices.Equal(list, SortBySender(asMap)) {
			t.Fatalf("read %s as %v", text, list)
		}
	}
}

func TestListsBySenderAreJSONObjects(t *testing.T) {
	link := rapid.Custom(func(t *rapid.T) LinkCounts {
		return LinkCounts{Received: rapid.Int64().Draw(t, "received"), Innovative: rapid.Int64().Draw(t, "innovative")}
	})
	power := rapid.Map(rapid.Float64Range(-1e30, 1e30), func(dBm float64) radio.Power { return radio.Power(dBm) })
	rapid.Check(t, func(t *rapid.T) {
		isWrittenAndReadAsAMap(t, rapid.MapOf(senderNames, link).Draw(t, "links"))
		isWrittenAndReadAsAMap(t, rapid.MapOf(senderNames, power).Draw(t, "signals"))
	})
}

func TestAListThatAnotherProgramWroteIsPutInOrder(t *testing.T) {
	var list BySender[LinkCounts]
	text := `{"b":{"received":1,"innovative":0},"a":{"innovative":2,"received":3,"later":true},"b":{"received":4,"innovative":0}}`
	want := map[string]LinkCounts{"a": {Received: 3, Innovative: 2}, "b": {Received: 4}}
	if err := json.Unmarshal([]byte(text), &list); err != nil || !slices.Equal(list, SortBySender(want)) {
		t.Errorf("got %v, %v", list, err)
	}
	if err := json.Unmarshal([]byte(`{"a":{"received":1.5,"innovative":0}}`), &list); err == nil {
		t.Error("half a packet was accepted")
	}
}

func TestFindAndNextAgreeWithAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		values := rapid.MapOf(senderNames, rapid.Int()).Draw(t, "values")
		list := SortBySender(values)
		rest := list
		for _, sender := range slices.Sorted(maps.Keys(rapid.MapOf(senderNames, rapid.Bool()).Draw(t, "asked"))) {
			want, has := values[sender]
			found, isFound := list.Find(sender)
			next, isNext := rest.Next(sender)
			if found != want || next != want || isFound != has || isNext != has {
				t.Fatalf("%q has %d, and %d and %d were found", sender, want, found, next)
			}
		}
	})
}
