package broker

import (
	"context"
	"errors"
	"os"
	"time"
)

// nats-server keeps sessions and retained messages in files, and remembers its first failed write for good.
// After a disk has been full for a moment it admits nobody, so it has to be replaced.

const checkPeriod = time.Second

// Health is what has gone wrong with a broker since it was started.
type Health struct {
	// Broken says that it admits no clients now. Those that are connected go on.
	Broken bool
	// Cause is that of the latest breakdown.
	Cause     string
	Restarts  int
	Restarted time.Time
}

// Health may be called from any goroutine.
func (b *Broker) Health() Health {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.health
}

func (b *Broker) watch(ctx context.Context) {
	ticker := time.NewTicker(checkPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			b.check()
		}
	}
}

func (b *Broker) check() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.health.Broken {
		cause := b.server.Healthz(nil).Error
		if cause == "" {
			return
		}
		b.health.Broken = true
		b.health.Cause = cause
		b.config.Log.Error("the broker is broken, and will be restarted once it can write", "folder", os.TempDir(), "cause", cause)
	}
	// Until a new server can work, the old one at least serves the runs that are going.
	if canWrite() != nil {
		return
	}
	b.stopServer()
	if err := b.startServer(); err != nil {
		b.health.Cause = err.Error()
		return
	}
	b.health.Broken = false
	b.health.Restarts++
	b.health.Restarted = time.Now().UTC().Truncate(time.Second)
	b.config.Log.Warn("restarted the broker; its clients will reconnect")
}

// canWrite tries whether the folder for temporary files has room for a new store.
func canWrite() error {
	const room = 256 << 10 // bytes
	file, err := os.CreateTemp("", "airloop-broker-")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(make([]byte, room))
	return errors.Join(err, file.Close())
}
