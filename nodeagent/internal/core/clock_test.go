package core

import (
	"testing"
	"time"
)

func TestTheQuickestRecentMessageGivesTheOffset(t *testing.T) {
	const offset = time.Hour
	var estimate clockOffset
	var reading time.Duration
	arrive := func(transit time.Duration) {
		reading += time.Second
		estimate.add(offset+reading+transit, reading)
	}
	for _, transit := range []time.Duration{9, 2, 30} {
		arrive(transit * time.Millisecond)
	}
	if got := estimate.offset - offset; got != 2*time.Millisecond {
		t.Errorf("it is %v late", got)
	}
	for range offsetSamples {
		arrive(5 * time.Millisecond)
	}
	if got := estimate.offset - offset; got != 5*time.Millisecond {
		t.Errorf("once the quickest is old, it is %v late", got)
	}
}
