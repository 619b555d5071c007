package testbed

import (
	_ "github.com/airloop/airloop/controller" // sets embedded.NewController
	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/testbed/embedded"
)

// NewController returns the controller's state machine, on a clock and a bus that the caller drives.
func NewController(clock *loop.Clock, b bus.Bus) job.Controller {
	return embedded.NewController(clock, b)
}
