package mac

import "time"

// Contention windows, in slots.
const (
	DefaultWindow = 15
	MaxWindow     = 1023 // the most that ath5k and ath9k hold
)

// ValidWindow reports whether a radio can hold the window. The kernel does not
// check for 2^n-1, and drivers round to it without a word.
func ValidWindow(window int) bool {
	belowPowerOfTwo := window&(window+1) == 0
	return belowPowerOfTwo && window >= 1 && window <= MaxWindow
}

// MeanBackoff is the mean of a wait drawn evenly from 0 to window slots.
func MeanBackoff(window int, slot time.Duration) time.Duration {
	return time.Duration(window) * slot / 2
}

// WindowFor returns the largest window, up to limit, whose mean backoff does not
// exceed the wanted one. Below the smallest window's, it returns that window.
func WindowFor(backoff, slot time.Duration, limit int) int {
	window := 1
	for next := 3; next <= limit && MeanBackoff(next, slot) <= backoff; next = 2*next + 1 {
		window = next
	}
	return window
}

// Pacing is the mean wait that a sender must add before each frame, so that with
// the window's own backoff it comes to the wanted one.
func Pacing(backoff time.Duration, window int, slot time.Duration) time.Duration {
	return max(0, backoff-MeanBackoff(window, slot))
}

// Widened is the window after that many failed attempts, each of which doubles it.
func Widened(window, failures int) int {
	doubled := (window+1)<<failures - 1
	return min(doubled, MaxWindow)
}
