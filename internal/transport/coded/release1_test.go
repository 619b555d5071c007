package coded

import (
	"encoding/json"
	"testing"
)

func TestAStatusOfRelease1LosesNothing(t *testing.T) {
	const captured = `{"at_ns":20552000,"gained_ns":20481000,"oldest":0,"ranks":[10]}`
	var body status
	if err := json.Unmarshal([]byte(captured), &body); err != nil {
		t.Fatal(err)
	}
	again, err := json.Marshal(body)
	if err != nil || string(again) != captured {
		t.Errorf("it is now %s, %v", again, err)
	}
}
