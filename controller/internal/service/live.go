package service

import (
	"crypto/rand"
	"strings"
	"time"

	"github.com/airloop/airloop/controller/internal/core"
	"github.com/airloop/airloop/internal/controlplane/bus/mqtt"
	"github.com/airloop/airloop/internal/experiment/job"
	"github.com/airloop/airloop/internal/loop"
)

// A liveCore is the state machine on the real clock. It may be used from any goroutine.
type liveCore struct {
	loop   *loop.Real
	client *mqtt.Client
	inner  *core.Controller
}

// dialCore connects a new state machine to a broker. It sets the config's Instance and Epoch.
func dialCore(broker mqtt.Broker, config core.Config) (*liveCore, error) {
	const instanceLength = 6 // characters, which are 30 random bits
	real := loop.NewReal()
	client, err := mqtt.Dial(broker, nil, real, config.Log)
	if err != nil {
		real.Close()
		return nil, err
	}
	c := &liveCore{loop: real, client: client}
	real.Do(func() {
		config.Instance = strings.ToLower(rand.Text()[:instanceLength])
		config.Epoch = time.Now().Add(-real.Clock().Now())
		c.inner = core.New(config, real.Clock(), client)
	})
	return c, nil
}

// Do runs work on the state machine's goroutine, and waits for it. After Close it reports false.
func (c *liveCore) Do(work func(*core.Controller)) bool {
	return c.loop.Do(func() { work(c.inner) })
}

// Start begins a job, or says who holds its nodes.
func (c *liveCore) Start(j job.Job) (*job.Live, error) { return job.StartLive(c.loop, c.inner, j) }

// Close disconnects. The runs must have ended.
func (c *liveCore) Close() {
	c.client.Close()
	c.loop.Close()
}
