package service

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/results"
)

func steppedPair(source, receiver, timeout string) string {
	return pair(source, receiver) + "\nallocator: {method: client, interval: 20ms, timeout: " + timeout + "}"
}

func answerWith(number int, answer string) api.AnswerRequest {
	return api.AnswerRequest{Number: number, Answer: json.RawMessage(answer)}
}

func TestOnlyItsOwnerStepsARunAndOnlyInTurn(t *testing.T) {
	l := newLab(t, Config{})
	l.emulate()
	alice := l.add("alice", api.Operate)
	id := ask[api.Run](alice, "POST /runs", steppedPair("node1", "node2", "10s")).ID
	observe := "GET /runs/" + id + "/observation"
	answer := "POST /runs/" + id + "/answer"

	first := ask[api.Turn](alice, observe, nil)
	if again := ask[api.Turn](alice, observe, nil); first.Number != 1 || again.Number != 1 {
		t.Fatalf("got observations %d and %d", first.Number, again.Number)
	}
	l.admin.expects(403, "alice's", observe, nil)
	l.admin.expects(403, "alice's", answer, answerWith(1, `{}`))
	alice.expects(400, "unknown node", answer, answerWith(1, `{"nodes": {"node9": {}}}`))
	alice.expects(400, "too large", answer, answerWith(1, `{"note": "`+strings.Repeat("x", maxRequest)+`"}`))
	alice.expects(409, "number 1, not 2", answer, answerWith(2, `{}`))
	ask[api.Answered](alice, answer, answerWith(1, `{"nodes": {"node1": {"power_dbm": 4}}}`))
	alice.expects(409, "does not wait", answer, answerWith(1, `{}`))
	l.powerIs("node1", 4)

	other := ask[api.Run](alice, "POST /runs", pair("node3", "node4")).ID
	alice.expects(400, "method client", "GET /runs/"+other+"/observation", nil)
	alice.expects(404, "", "GET /runs/none/observation", nil)

	ask[api.Run](alice, "POST /runs/"+id+"/stop", nil)
	alice.awaits(id, api.State(results.Interrupted))
	alice.expects(410, "has ended", answer, answerWith(2, `{}`))
}

func TestASilentClientLosesItsRunAndTheRadiosAreRestored(t *testing.T) {
	l := newLab(t, Config{})
	l.emulate()
	alice := l.add("alice", api.Operate)
	id := ask[api.Run](alice, "POST /runs", steppedPair("node1", "node2", "2s")).ID
	turn := ask[api.Turn](alice, "GET /runs/"+id+"/observation", nil)
	ask[api.Answered](alice, "POST /runs/"+id+"/answer", answerWith(turn.Number, `{"nodes": {"node1": {"power_dbm": 4}}}`))
	l.powerIs("node1", 4)

	// The controller serves others while it waits.
	ask[api.Outcomes](l.admin, "POST /settings", power("node3", 5))
	if !ask[api.Run](alice, "GET /runs/"+id, nil).Active() {
		t.Error("the setting waited for the end of the run")
	}

	alice.awaits(id, api.State(results.Failed))
	if cause := ask[api.Run](alice, "GET /runs/"+id, nil).Summary.Error; !strings.Contains(cause, "did not answer in 2s") {
		t.Errorf("the run failed with %q", cause)
	}
	l.powerIs("node1", 20)
	if lease := l.node("node1").Lease; lease != nil {
		t.Errorf("node1 is still held: %+v", lease)
	}
}
