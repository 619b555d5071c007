//go:build services && linux

package apps

import (
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
)

var capture = flag.Bool("capture", false, "write the programs' output to testdata")

const patience = 30 * time.Second

func TestServicesFiguresMatchTheProgramsOwnTotals(t *testing.T) {
	for _, program := range []string{"iperf", "iperf3", "ping", "busybox"} {
		if _, err := exec.LookPath(program); err != nil {
			t.Fatalf("%v: make test-services installs it", err)
		}
	}
	// The programs mostly wait, so more of them run at once than t.Parallel would allow.
	slots := make(chan struct{}, 8)
	var running sync.WaitGroup
	for _, s := range scenarios {
		slots <- struct{}{}
		running.Go(func() {
			defer func() { <-slots }()
			t.Run(s.name, s.runAndCheck)
		})
	}
	running.Wait()
}

func (s scenario) runAndCheck(t *testing.T) {
	// With several UDP streams, iperf 2 now and then loses track of a test's end. It says so, and its totals are then no oracle.
	const tries = 4
	transcripts, warned := s.run(t)
	for try := 1; warned && try < tries; try++ {
		transcripts, warned = s.run(t)
	}
	if *capture {
		var text strings.Builder
		for _, printed := range transcripts {
			text.WriteString(printed.String())
		}
		// iperf 3 prints what uname says, which is of no use to the tests.
		kept := regexp.MustCompile(`Linux [^"\n]*`).ReplaceAllString(text.String(), "Linux")
		if err := os.WriteFile(s.file(), []byte(kept), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	for i, side := range s.sides() {
		side.check(t, transcripts[i])
	}
}

// run returns a transcript for each side, and whether any has missed the end of a test.
func (s scenario) run(t *testing.T) (transcripts []transcript, warned bool) {
	began := time.Now()
	port := freePort(t)
	ports := strings.NewReplacer("PORT", strconv.Itoa(port), "BACK", strconv.Itoa(freePort(t)))
	var server *program
	var programs []*program
	if s.server.command != "" {
		server = launch(t, ports.Replace(s.server.command), began)
		programs = append(programs, server)
	}
	var clients []*program
	for _, side := range s.clients {
		if server != nil {
			await(t, "the server to listen", func() bool { return isListening(port) })
		}
		client := launch(t, ports.Replace(side.command), began)
		clients = append(clients, client)
		if s.stopped {
			await(t, "a third second", func() bool { return strings.Count(server.printed().text(), " sec ") >= 3 })
			server.stop()
		}
		if !s.atOnce {
			await(t, "a client to end", client.hasEnded)
			awaitRest(t, server)
		}
	}
	for _, client := range clients {
		await(t, "a client to end", client.hasEnded)
	}
	if server != nil {
		awaitRest(t, server)
		server.stop()
		await(t, "the server to end", server.hasEnded)
	}
	for _, p := range append(programs, clients...) {
		transcripts = append(transcripts, p.printed())
		warned = warned || p.missedEnd.Load()
	}
	return transcripts, warned
}

type program struct {
	stop      func()
	missedEnd atomic.Bool

	mutex      sync.Mutex
	transcript transcript
	ended      bool
}

func launch(t *testing.T, command string, began time.Time) *program {
	p := &program{transcript: transcript{command: strings.TrimSpace(command)}}
	words := strings.Fields(command)
	launcher := &Launcher{Allowed: words[:1], Post: func(work func()) bool {
		p.mutex.Lock()
		defer p.mutex.Unlock()
		work()
		return true
	}}
	stop, err := launcher.Launch(words, func(output protocol.Output) {
		switch output.Kind {
		case protocol.Stdout:
			at := time.Since(began).Round(time.Millisecond)
			p.transcript.pieces = append(p.transcript.pieces, piece{at: at, text: string(output.Data)})
		case protocol.Stderr:
			t.Logf("%s: %s", command, output.Data)
			if strings.Contains(string(output.Data), "ack of last datagram") {
				p.missedEnd.Store(true)
			}
		case protocol.Exited:
			p.ended = true
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	p.stop = stop
	t.Cleanup(launcher.Wait)
	t.Cleanup(stop)
	return p
}

func (p *program) printed() transcript {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.transcript
}

func (p *program) hasEnded() bool {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.ended
}

func await(t *testing.T, what string, done func() bool) {
	for deadline := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %s for %s", patience, what)
		}
	}
}

// awaitRest lets a server finish with a test. Not every form of output says when it has, so this goes by silence.
func awaitRest(t *testing.T, server *program) {
	if server == nil {
		return
	}
	const silence = 300 * time.Millisecond
	pieces, since := 0, time.Now()
	await(t, "the server to rest", func() bool {
		if now := len(server.printed().pieces); now != pieces {
			pieces = now
			since = time.Now()
		}
		return time.Since(since) > silence
	})
}

func freePort(t *testing.T) int {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().(*net.TCPAddr).Port
}

// isListening asks the kernel, since iperf would take a trial connection for a test.
func isListening(port int) bool {
	unconnected := regexp.MustCompile(fmt.Sprintf(`:%04X 0+:0000 `, port))
	for _, table := range []string{"tcp", "tcp6", "udp", "udp6"} {
		if sockets, _ := os.ReadFile("/proc/net/" + table); unconnected.Match(sockets) {
			return true
		}
	}
	return false
}
