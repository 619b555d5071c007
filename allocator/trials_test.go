package allocator

import "testing"

func TestTheBestTrialOutlivesAnyNumberOfWorseOnes(t *testing.T) {
	var tried trials
	tried.record([]int{0}, 0.9, 1)
	for i := 1; i <= 2*maxTrials; i++ {
		if tried.record([]int{i}, 0.5, 1) {
			t.Fatalf("trial %d counts as a gain", i)
		}
	}
	if best := tried.best(); best.at[0] != 0 || len(tried) != maxTrials {
		t.Errorf("the best of %d trials is %+v", len(tried), best)
	}
}

func TestATrialIsWorthTheWeightedMeanOfItsRounds(t *testing.T) {
	var tried trials
	tried.record([]int{0}, 0.25, 1)
	tried.record([]int{0}, 1, 0.5)
	if share := tried.best().share(); share != 0.5 {
		t.Errorf("the share is %g, want (0.25 + 1/2) / 1.5", share)
	}
}
