package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/airloop/airloop/internal/host/process"
)

// untilSignal returns a context that the first Ctrl-C, SIGTERM or SIGHUP cancels. After SIGHUP its cause is
// [process.ErrHungUp]. A second Ctrl-C or SIGTERM ends the process. A SIGHUP that was ignored at the start, as
// under nohup, stays ignored. SIGINT does not, since a script's shell ignores it in every job that it
// puts in the background, and scripts stop their runs with it.
func untilSignal() context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	// One hang-up may come twice, from the kernel and from the shell, so later ones are caught too.
	hangUps := make(chan os.Signal, 1)
	if !signal.Ignored(syscall.SIGHUP) {
		signal.Notify(hangUps, syscall.SIGHUP)
	}
	go func() {
		select {
		case <-signals:
			cancel(context.Canceled)
		case <-hangUps:
			cancel(process.ErrHungUp)
		}
		signal.Stop(signals)
	}()
	return ctx
}
