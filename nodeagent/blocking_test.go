package nodeagent_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/airloop/airloop/controller"
	"github.com/airloop/airloop/nodeagent"
	"github.com/airloop/airloop/radio"
)

// A stuckRadio is hardware that blocks, and whose claim waits for the test.
type stuckRadio struct {
	pipeRadio
	claiming chan struct{}
	proceed  chan struct{}
	events   []string
}

func (r *stuckRadio) Blocks() bool { return true }

func (r *stuckRadio) Claim(radio.Request, radio.Listener) (radio.Device, error) {
	close(r.claiming)
	<-r.proceed
	r.events = append(r.events, "claimed")
	return r, nil
}

func (r *stuckRadio) Send(radio.Frame) error { return errors.New("it has no peer") }

func (r *stuckRadio) Restore() error {
	r.events = append(r.events, "restored")
	return nil
}

func (r *stuckRadio) Close() error {
	r.events = append(r.events, "closed")
	return nil
}

func TestHardwareThatBlocksLeavesTheLoopFreeAndIsRestoredBeforeItIsClosed(t *testing.T) {
	running := startController(t)
	stuck := &stuckRadio{claiming: make(chan struct{}), proceed: make(chan struct{})}
	var post func(func()) bool
	stop := startAgent(t, nodeagent.Config{
		Name: "a",
		OpenHardware: func(given func(func()) bool) (nodeagent.Hardware, error) {
			post = given
			return stuck, nil
		},
	})
	client := running.Client()
	id, err := client.StartRun(t.Context(), []byte("{duration: 60s, nodes: [a], calibrate: true}"))
	check(t, err)

	<-stuck.claiming
	// Only a loop that is free can let the claim go on.
	post(func() { close(stuck.proceed) })
	check(t, client.StopRun(t.Context(), id))
	_ = client.FollowRun(t.Context(), id, func(controller.Measurement) {}) // It ends as interrupted.
	stop()
	if want := []string{"claimed", "restored", "closed"}; !slices.Equal(stuck.events, want) {
		t.Errorf("the radio was %q, want %q", stuck.events, want)
	}
}
