//go:build unix

package apps

import (
	"sync"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
)

func TestABusyAgentGetsAllThatAProgramPrintedBeforeItEnded(t *testing.T) {
	const want = 13893 + len("first\n") // bytes
	busy := sync.OnceFunc(func() { time.Sleep(3 * childGrace) })
	launcher := Launcher{
		Allowed: []string{"sh"},
		Post: func(work func()) bool {
			busy()
			work()
			return true
		},
	}
	printed, atExit := 0, 0
	_, err := launcher.Launch([]string{"sh", "-c", "echo first; sleep 0.05; seq 3000"}, func(output protocol.Output) {
		if output.Kind == protocol.Exited {
			atExit = printed
		}
		printed += len(output.Data)
	})
	if err != nil {
		t.Fatal(err)
	}
	launcher.Wait()
	if atExit != want {
		t.Errorf("%d bytes came before the exit, want %d", atExit, want)
	}
}
