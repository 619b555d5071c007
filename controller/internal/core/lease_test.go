package core

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestALeaseTakesAllOfItsNodesOrNone(t *testing.T) {
	c := newBench(t).controller
	if _, err := c.Lease("ann", []string{"b"}, time.Minute); err != nil {
		t.Fatal(err)
	}
	_, err := c.Lease("bob", []string{"a", "b"}, time.Minute)
	if err == nil || !strings.HasPrefix(err.Error(), "b is held by ann until") {
		t.Errorf("bob is told %v", err)
	}
	if lease := c.Status("a").Lease; lease != nil {
		t.Errorf("a has %+v", lease)
	}
}

func TestLeasesEndEachAtItsOwnTime(t *testing.T) {
	b := newBench(t)
	c := b.controller
	c.Lease("ann", []string{"a"}, 2*time.Minute)
	c.Lease("bob", []string{"b"}, time.Minute)
	for minute, want := range [][]string{{"a", "b"}, {"a"}, nil} {
		if held := slices.Sorted(maps.Keys(c.Leases())); !slices.Equal(held, want) {
			t.Errorf("after %d minutes %v are held, want %v", minute, held, want)
		}
		b.clock.Advance(time.Minute)
	}
}

func TestOnlyForceReleasesAnothersLease(t *testing.T) {
	c := newBench(t).controller
	c.Lease("ann", []string{"a"}, time.Minute)
	if released, err := c.Release("bob", []string{"a"}, false); err == nil || released != nil {
		t.Errorf("bob released %v", released)
	}
	if released, err := c.Release("bob", []string{"a", "b"}, true); err != nil || !slices.Equal(released, []string{"a"}) {
		t.Errorf("with force he released %v: %v", released, err)
	}
}

func TestARunHoldsItsNodesEvenAgainstItsOwner(t *testing.T) {
	b := newBench(t).start()
	if err := b.controller.Free("ann", []string{"b"}); err == nil || !strings.Contains(err.Error(), "airloop stop r") {
		t.Errorf("during the run she is told %v", err)
	}
	b.finish()
	if err := b.controller.Free("bob", []string{"a", "b"}); err != nil {
		t.Errorf("after it bob is told %v", err)
	}
}
