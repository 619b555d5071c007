package testbed

import (
	"context"
	"crypto/rand"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/broker"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/testbed/emulation"
)

var fellBehind = warning.Kind{Name: "fell-behind", Weight: warning.Caution}

// RunEmulated runs a job in real time, with a broker, a controller and agents
// that it starts for the purpose. Cancelling the context interrupts it.
func RunEmulated(ctx context.Context, j job.Job, allowed emulation.Allowed) error {
	login := mqtt.Broker{User: "airloop", Password: rand.Text()}
	ownBroker, err := broker.Start(broker.Config{Address: "127.0.0.1:0", User: login.User, Password: login.Password})
	if err != nil {
		return err
	}
	defer ownBroker.Close()
	login.URL = "mqtt://" + ownBroker.Address()

	controllerLoop := loop.NewReal()
	defer controllerLoop.Close()
	client, err := mqtt.Dial(login, nil, controllerLoop, quiet)
	if err != nil {
		return err
	}
	defer client.Close()
	var embedded job.Controller
	controllerLoop.Do(func() { embedded = NewController(controllerLoop.Clock(), client) })

	sameLogin := func(string) mqtt.Broker { return login }
	nodes, err := emulation.Start(j.Experiment, sameLogin, protocol.DefaultPrefix, allowed, quiet)
	if err != nil {
		return err
	}
	defer nodes.Close()

	run, err := job.StartLive(controllerLoop, embedded, j)
	if err != nil {
		return err
	}
	run.Wait(ctx)
	// The radios tell the controller themselves, but nodes that have only wires do not.
	if skipped := nodes.Skipped(); skipped > 0 && !slices.ContainsFunc(j.Experiment.Nodes, hasRadio) {
		j.Summary.Warn(fellBehind.Of(
			"this machine fell behind the emulated wires, which lost %v: use --virtual for exact figures",
			skipped.Round(time.Millisecond)))
	}
	return nil
}

func hasRadio(node spec.Node) bool { return !node.Wired }
