package controller

import (
	"log/slog"

	"github.com/airloop/airloop/controller/internal/core"
	"github.com/airloop/airloop/internal/controlplane/bus"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/testbed/embedded"
)

// Package embedded explains why the constructor is handed over and not exported.
func init() { embedded.NewController = newEmbedded }

func newEmbedded(clock *loop.Clock, b bus.Bus) job.Controller {
	config := core.Config{
		Prefix:   protocol.DefaultPrefix,
		Log:      slog.New(slog.DiscardHandler),
		Instance: "embedded",
	}
	return core.New(config, clock, b)
}
