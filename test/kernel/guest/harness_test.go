//go:build guest

package guest

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
)

var kernelVersion = flag.String("kernel", "", "the `version` of Linux that the host meant to boot, such as 6.1")

// TestMain checks the kernel whichever tests are picked, so that none can pass on the wrong one.
func TestMain(m *testing.M) {
	flag.Parse()
	release, err := os.ReadFile("/proc/sys/kernel/osrelease")
	if err != nil || !strings.HasPrefix(string(release), *kernelVersion+".") {
		fmt.Printf("the kernel is %q, and should be %s (%v)\n", release, *kernelVersion, err)
		os.Exit(1)
	}
	fmt.Printf("Linux %s", release)
	m.Run()
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func sh(t *testing.T, script string) string {
	t.Helper()
	out, err := exec.Command("sh", "-ec", script).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return string(out)
}

// decode reads the JSON that a command prints.
func decode(t *testing.T, script string, into any) {
	t.Helper()
	var complaints bytes.Buffer
	cmd := exec.Command("sh", "-ec", script)
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", script, err, out, &complaints)
	}
	check(t, json.Unmarshal(out, into))
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	limit := time.Now().Add(40 * time.Second)
	for !holds() {
		if time.Now().After(limit) {
			t.Fatalf("never saw %s", what)
		}
		time.Sleep(200 * time.Millisecond)
	}
}

// shows waits until a command's output matches.
func shows(t *testing.T, script, pattern string) {
	t.Helper()
	eventually(t, script+" show "+pattern, func() bool {
		return regexp.MustCompile(pattern).MatchString(sh(t, script+" || true"))
	})
}

// A process is stopped when the test ends.
type process struct {
	*exec.Cmd
	log   string
	ended chan struct{}
}

func start(t *testing.T, name string, args ...string) *process {
	t.Helper()
	p := &process{Cmd: exec.Command(name, args...), log: filepath.Join(t.TempDir(), "log"), ended: make(chan struct{})}
	log, err := os.Create(p.log)
	check(t, err)
	defer log.Close()
	p.Stdout, p.Stderr = log, log
	check(t, p.Start())
	go func() {
		p.Wait()
		close(p.ended)
	}()
	t.Cleanup(func() {
		p.stop(syscall.SIGTERM)
		if t.Failed() {
			t.Logf("%v said:\n%s", p.Args, p.output())
		}
	})
	return p
}

func (p *process) output() string {
	text, _ := os.ReadFile(p.log)
	return string(text)
}

func (p *process) await(t *testing.T, text string) *process {
	t.Helper()
	eventually(t, fmt.Sprintf("%q from %v", text, p.Args), func() bool { return strings.Contains(p.output(), text) })
	return p
}

func (p *process) stop(signal syscall.Signal) {
	p.Process.Signal(signal)
	<-p.ended
}

// radioState is all that iw and the kernel show of the radios.
func radioState(t *testing.T) string {
	return sh(t, `
		iw dev | grep -v txpower
		iw reg get | grep country
		ip -o link | cut -d' ' -f2,3 | sed s/NO-CARRIER,//`)
}

func awaitRestored(t *testing.T) {
	t.Helper()
	eventually(t, "the radios restored", func() bool { return !strings.Contains(sh(t, "iw dev"), "airloop") })
}

// startController also has the test end with the radios as they began.
func startController(t *testing.T) *process {
	t.Setenv("AIRLOOP_HOME", t.TempDir())
	before := radioState(t)
	t.Cleanup(func() {
		if after := radioState(t); after != before {
			t.Errorf("the radios were\n%s\nand are left as\n%s", before, after)
		}
	})
	return resumeController(t)
}

// resumeController starts one on the state that the test's last one left.
func resumeController(t *testing.T) *process {
	return start(t, "airloop", "controller", "--http", "0", "--mqtt", "0").await(t, "State:")
}

// startAgents makes node N of radio N.
func startAgents(t *testing.T, count int, flags ...string) (agents []*process) {
	for i := range count {
		agents = append(agents, startAgent(t, i, append([]string{"--radio", fmt.Sprint("wlan", i)}, flags...)...))
	}
	for _, agent := range agents {
		agent.await(t, "online")
	}
	return agents
}

func startAgent(t *testing.T, node int, flags ...string) *process {
	return start(t, "airloop-agent", append([]string{"--name", fmt.Sprint("n", node)}, flags...)...)
}

type run struct {
	*process
	folder string
}

func startRun(t *testing.T, experiment string) run {
	dir := t.TempDir()
	check(t, os.WriteFile(dir+"/e.yaml", []byte(experiment), 0o666))
	folder := dir + "/out"
	p := start(t, "airloop", "run", dir+"/e.yaml", "--controller", "local", "--out", folder)
	return run{process: p, folder: folder}
}

// underWay waits for the first reports.
func (r run) underWay(t *testing.T) run {
	t.Helper()
	eventually(t, "the run begin", func() bool {
		select {
		case <-r.ended:
			t.Fatal("the run ended early")
		default:
		}
		return len(r.values(metric.Sent.Name, "n0", "")) > 0
	})
	return r
}

func (r run) failsWith(t *testing.T, message string) {
	t.Helper()
	<-r.ended
	if r.ProcessState.Success() || !strings.Contains(r.output(), message) {
		t.Errorf("the run should fail with %q, and ended with %v", message, r.ProcessState)
	}
}

func (r run) summary(t *testing.T) (s results.Summary) {
	t.Helper()
	<-r.ended
	text, err := os.ReadFile(filepath.Join(r.folder, results.SummaryFile))
	check(t, err)
	check(t, json.Unmarshal(text, &s))
	if s.Status != results.Completed {
		t.Fatalf("the run is %s", s.Status)
	}
	for name, flow := range s.Flows {
		for node, receiver := range flow.Receivers {
			t.Logf("%s at %s: %.1f packets a second", name, node, *receiver.Packets)
			if *receiver.Corrupt > 0 {
				t.Errorf("%d payloads are corrupt", *receiver.Corrupt)
			}
		}
	}
	return s
}

func matchesAny(sentences []string, pattern string) bool {
	return slices.ContainsFunc(sentences, regexp.MustCompile(pattern).MatchString)
}

func (r run) values(metric metric.Name, node, peer string) (values []float64) {
	text, _ := os.ReadFile(filepath.Join(r.folder, results.MetricsFile))
	results.ReadRows(bytes.NewReader(results.WholeLines(text)), func(row results.Row) {
		if row.Metric == metric && row.Node == node && row.Peer == peer {
			values = append(values, row.Value)
		}
	})
	return values
}
