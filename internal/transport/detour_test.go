package transport

import (
	"encoding/json"
	"testing"
)

func TestADetourOfRelease1LosesNothing(t *testing.T) {
	const captured = `{"to":0,"packet":"/QAAAABF50OAAAAAAER8WUAAAAAAAAAAAAAAAABCgAAA"}`
	var body detour
	if err := json.Unmarshal([]byte(captured), &body); err != nil {
		t.Fatal(err)
	}
	again, err := json.Marshal(body)
	if err != nil || string(again) != captured {
		t.Errorf("it is now %s, %v", again, err)
	}
}
