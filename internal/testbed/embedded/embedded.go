// Package embedded gives emulated testbeds the controller's state machine without its service.
//
// Go lets only package controller import the state machine, and whatever that package exports is
// promised to other modules. So it hands the constructor over here, where they cannot see it.
package embedded

import (
	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/loop"
)

// NewController returns a controller on a clock and a bus that the caller drives.
// It is set when package controller is linked. Call it through testbed.NewController, which ensures that.
var NewController func(*loop.Clock, bus.Bus) job.Controller
