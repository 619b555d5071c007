package payload

import (
	"math"
	"time"
)

// The first bucket of a histogram holds delays up to firstBucketLimit. Each other
// one's limit is bucketRatio times that of the one before.
const (
	firstBucketLimit = 10 * time.Microsecond
	bucketRatio      = 1.02
)

var logOfBucketRatio = math.Log(bucketRatio)

// A delayHistogram counts payloads by their delay, in buckets of equal relative width.
type delayHistogram struct {
	counts []int64 // by bucket
	total  int64
	// The payloads of one aggregate often have one delay, so the last one's bucket is kept.
	lastDelay  time.Duration
	lastBucket int
}

func (h *delayHistogram) add(delay time.Duration, payloads int64) {
	if delay != h.lastDelay {
		multiple := float64(max(delay, firstBucketLimit)) / float64(firstBucketLimit)
		h.lastDelay = delay
		h.lastBucket = int(math.Ceil(math.Log(multiple) / logOfBucketRatio))
	}
	bucket := h.lastBucket
	for len(h.counts) <= bucket {
		h.counts = append(h.counts, 0)
	}
	h.counts[bucket] += payloads
	h.total += payloads
}

// percentile is the limit of the first bucket by which that share has been counted, or 0 if there is none.
func (h *delayHistogram) percentile(share float64) time.Duration {
	var within int64
	for bucket, count := range h.counts {
		within += count
		if float64(within) >= share*float64(h.total) {
			return time.Duration(float64(firstBucketLimit) * math.Pow(bucketRatio, float64(bucket)))
		}
	}
	return 0
}
