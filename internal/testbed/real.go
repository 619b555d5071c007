package testbed

import (
	"context"
	"crypto/rand"
	"fmt"
	"time"

	"github.com/airloop/airloop/internal/controlplane/broker"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/loop"
	"github.com/airloop/airloop/internal/testbed/emulation"
)

// RunEmulated runs a job in real time, with a broker, a controller and agents
// that it starts for the purpose. Cancelling the context interrupts it.
func RunEmulated(ctx context.Context, j job.Job, allowed emulation.Allowed) error {
	login := mqtt.Broker{User: "airloop", Password: rand.Text()}
	b, err := broker.Start(broker.Config{Address: "127.0.0.1:0", User: login.User, Password: login.Password})
	if err != nil {
		return err
	}
	defer b.Close()
	login.URL = "mqtt://" + b.Address()
	real := loop.NewReal()
	defer real.Close()
	client, err := mqtt.Dial(login, nil, real, quiet)
	if err != nil {
		return err
	}
	defer client.Close()
	var c job.Controller
	real.Do(func() { c = NewController(real.Clock(), client) })
	nodes, err := emulation.Start(j.Experiment, func(string) mqtt.Broker { return login }, protocol.DefaultPrefix, allowed, quiet)
	if err != nil {
		return err
	}
	defer nodes.Close()

	run, err := job.StartLive(real, c, j)
	if err != nil {
		return err
	}
	defer context.AfterFunc(ctx, run.Interrupt)()
	<-run.Done
	if skipped := nodes.Skipped(); skipped > 0 {
		j.Summary.Warnings = append(j.Summary.Warnings,
			fmt.Sprintf("this machine fell behind the emulated radios, which lost %v: use --virtual for exact figures", skipped.Round(time.Millisecond)))
	}
	return nil
}
