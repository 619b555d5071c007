package core

import (
	"slices"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"pgregory.net/rapid"
)

func TestLostRepeatedAndLateReportsChangeNoRate(t *testing.T) {
	const perSecond = 70
	rapid.Check(t, func(draw *rapid.T) {
		b := newBench(t).start()
		seconds := rapid.SliceOf(rapid.Int64Range(1, 10)).Draw(draw, "seconds")
		for _, second := range append(seconds, 10) {
			b.agents["b"].delivered(time.Duration(second)*time.Second, second*perSecond)
		}
		b.finish()
		for _, rate := range b.values(metric.Throughput, "b") {
			if rate != perSecond {
				draw.Fatalf("a row has %v packets a second", rate)
			}
		}
		receiver := b.summary.Flows["f"].Receivers["b"]
		if *receiver.Delivered != 10*perSecond || *receiver.Packets != perSecond {
			draw.Fatalf("%d were delivered, at %v a second", *receiver.Delivered, *receiver.Packets)
		}
	})
}

func TestTheSummaryCountsFromMeasureFrom(t *testing.T) {
	b := newBench(t).start()
	receiver := b.agents["b"]
	receiver.delivered(3*time.Second, 0)
	receiver.delivered(7*time.Second, 400) // a quarter of these came before 4 s
	receiver.delivered(10*time.Second, 1000)
	b.finish()
	if got := *b.summary.Flows["f"].Receivers["b"].Packets; got != 900.0/6 {
		t.Errorf("got %v packets a second, want 150", got)
	}
}

func TestTotalsThatGoBackwardsAreIgnored(t *testing.T) {
	b := newBench(t).start()
	receiver := b.agents["b"]
	receiver.delivered(time.Second, 100)
	receiver.delivered(2*time.Second, 40)
	receiver.delivered(3*time.Second, 300)
	if got := b.values(metric.Throughput, "b"); !slices.Equal(got, []float64{100, 100}) {
		t.Errorf("the rates are %v", got)
	}
}

func TestCountsOutlastARestartOfTheAgent(t *testing.T) {
	b := newBench(t).start()
	receiver := b.agents["b"]
	receiver.delivered(2*time.Second, 200)
	receiver.joined += 10
	receiver.delivered(4*time.Second, 50)
	if got := b.values(metric.Delivered, "b"); !slices.Equal(got, []float64{200, 250}) {
		t.Errorf("the totals are %v", got)
	}
	if want := "b left the run after 2.0 s, and was back by 4.0 s"; !slices.Contains(b.summary.Warnings, want) {
		t.Errorf("it warns %q", b.summary.Warnings)
	}
}

func TestASliverOfARoundHasNoRate(t *testing.T) {
	b := newBench(t).start()
	b.agents["b"].delivered(time.Second, 100)
	b.agents["b"].delivered(time.Second+time.Millisecond, 101)
	if got := b.values(metric.Throughput, "b"); !slices.Equal(got, []float64{100}) {
		t.Errorf("the rates are %v", got)
	}
}

func TestWhatASliverCountedIsInTheNextRate(t *testing.T) {
	b := newBench(t).start()
	b.agents["b"].delivered(time.Second, 100)
	b.agents["b"].delivered(time.Second+time.Millisecond, 150)
	b.agents["b"].delivered(2*time.Second, 250)
	if got := b.values(metric.Throughput, "b"); !slices.Equal(got, []float64{100, 150}) {
		t.Errorf("the rates are %v", got)
	}
	if got := b.values(metric.Delivered, "b"); !slices.Equal(got, []float64{100, 250}) {
		t.Errorf("the totals are %v", got)
	}
}
