package core

import "github.com/airloop/airloop/internal/experiment/warning"

// The warnings after which results are missing, or would mislead.
var (
	partlyReached  = warning.Kind{Name: "partly-reached", Weight: warning.Grave}
	endedEarly     = warning.Kind{Name: "ended-early", Weight: warning.Grave}
	settingRefused = warning.Kind{Name: "setting-refused", Weight: warning.Grave}
	radioFault     = warning.Kind{Name: "radio-fault", Weight: warning.Grave}
	rateIgnored    = warning.Kind{Name: "rate-ignored", Weight: warning.Grave}
	broadcastsHeld = warning.Kind{Name: "broadcasts-held", Weight: warning.Grave}
	appFailed      = warning.Kind{Name: "app-failed", Weight: warning.Grave}
	fellBehind     = warning.Kind{Name: "fell-behind", Weight: warning.Grave}
	nodeAbsent     = warning.Kind{Name: "node-absent", Weight: warning.Grave}
)

// The warnings of a run that differed from its file.
var (
	nodeRejoined       = warning.Kind{Name: "node-rejoined", Weight: warning.Caution}
	nodeSilent         = warning.Kind{Name: "node-silent", Weight: warning.Caution}
	notMoved           = warning.Kind{Name: "not-moved", Weight: warning.Caution}
	unconfirmedEnd     = warning.Kind{Name: "unconfirmed-end", Weight: warning.Caution}
	stopRefused        = warning.Kind{Name: "stop-refused", Weight: warning.Caution}
	notAllocated       = warning.Kind{Name: "not-allocated", Weight: warning.Caution}
	powerWithoutEffect = warning.Kind{Name: "power-without-effect", Weight: warning.Caution}
	unverifiedDriver   = warning.Kind{Name: "unverified-driver", Weight: warning.Caution}
	calibratedFault    = warning.Kind{Name: "calibrated-fault", Weight: warning.Caution}
	outOfTouch         = warning.Kind{Name: "out-of-touch", Weight: warning.Caution}
	allocatorNote      = warning.Kind{Name: "allocator-note", Weight: warning.Caution}
	slowAllocator      = warning.Kind{Name: "slow-allocator", Weight: warning.Caution}
	pinnedByHand       = warning.Kind{Name: "pinned", Weight: warning.Caution}
	oversizedDropped   = warning.Kind{Name: "oversized", Weight: warning.Caution}
	malformedDropped   = warning.Kind{Name: "malformed", Weight: warning.Caution}
	appOutputUnread    = warning.Kind{Name: "app-output-unread", Weight: warning.Caution}
	noInterface        = warning.Kind{Name: "no-interface", Weight: warning.Caution}
	appOutputLost      = warning.Kind{Name: "app-output-lost", Weight: warning.Caution}
)

// settingAdjusted is for a radio that took the nearest value that it has. The summary shows that value.
var settingAdjusted = warning.Kind{Name: "setting-adjusted", Weight: warning.Note}

func (r *Run) warn(w warning.Warning) {
	if r.Summary.Warn(w) {
		r.controller.log.Info(w.String(), "run", r.ID)
	}
}
