//go:build services

package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/airloop/airloop/internal/controlplane/protocol"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/testbed"
	"github.com/airloop/airloop/internal/text/yamldoc"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// fragmentBase is what an example without a duration is laid over.
const fragmentBase = `
duration: 30s
nodes: {a: {at: [0, 0]}, b: {at: [5, 0]}, c: {at: [0, 5]}}
wires: [{between: [a, b], capacity: 1Mbps}]
radio: {power: 10dBm}
flows: {video: {transport: coded, source: a, receivers: c, send_rate: 100pps}}
`

var (
	fenced = regexp.MustCompile("(?s)```(\\w+)\n(.*?)```")
	named  = regexp.MustCompile(`^# (\S+\.\w+)\n`)
	// elsewhere are the lines that need other machines, or that start these tests.
	elsewhere = regexp.MustCompile(`^(ssh|scp|make|go install|apt|airloop-agent) |'node1-`)
	shared    = regexp.MustCompile(`airloop (nodes|power|remove|token|enroll|unenroll|emulate)|--controller|mosquitto_sub|curl`)
)

// A reader follows one page, from its top, in a folder of their own.
type reader struct {
	*testing.T
	root    string
	dir     string
	influx  string
	servers []*exec.Cmd
}

// The queries of influxdb.md and the configuration in access.md have tests beside their servers.
func TestServicesRunTheExamplesInTheDocs(t *testing.T) {
	root := must(filepath.Abs("../.."))
	influx := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusNoContent)
	}))
	t.Cleanup(influx.Close)
	for _, page := range append(must(filepath.Glob(root+"/docs/*.md")), root+"/README.md") {
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Parallel()
			r := &reader{T: t, root: root, dir: t.TempDir(), influx: influx.URL}
			defer r.stopServers()
			os.Symlink(root+"/examples", r.dir+"/examples")
			for _, block := range fenced.FindAllStringSubmatch(string(must(os.ReadFile(page))), -1) {
				r.follow(filepath.Base(page), block[1], block[2])
			}
		})
	}
}

// follow does with a fenced block what a reader would: saves it if it names its file, and tries it.
func (r *reader) follow(page, language, text string) {
	if name := named.FindStringSubmatch(text); name != nil {
		os.WriteFile(filepath.Join(r.dir, name[1]), []byte(text), 0o666)
	}
	switch language {
	case "yaml":
		r.experiment(text)
	case "json":
		r.message(page, text)
	case "sh":
		joined := strings.NewReplacer("\\\n", "", "|\n", "|").Replace(text)
		for line := range strings.Lines(joined) {
			command, _, _ := strings.Cut(line, " # ")
			r.command(strings.TrimSpace(command))
		}
	}
}

// experiment runs one that needs no real nodes or files, and checks the rest.
func (r *reader) experiment(text string) {
	tree := must(yamldoc.Parse("example", []byte(text)))
	if tree.Child("duration") == nil {
		for _, key := range must(yamldoc.Parse("base", []byte(fragmentBase))).Children {
			if tree.Child(key.Key) == nil {
				tree.Children = append(tree.Children, key)
			}
		}
	}
	os.WriteFile(r.dir+"/example.yaml", tree.Format(), 0o666)
	e, err := runner.Load(r.dir + "/example.yaml")
	if err != nil {
		r.Errorf("%s%v", text, err)
		return
	}
	if (testbed.Local{Virtual: true}).Check(e) == nil && !slices.ContainsFunc(e.Flows, sendsFile) {
		r.command("airloop run example.yaml --virtual")
	}
}

func sendsFile(f spec.Flow) bool { return f.Options.SendsFile() }

func (r *reader) message(page, text string) {
	fits := func(m protocol.Message) bool {
		decoder := json.NewDecoder(strings.NewReader(text))
		decoder.DisallowUnknownFields()
		return decoder.Decode(m) == nil
	}
	kinds := []protocol.Message{new(protocol.Report), new(protocol.Command), new(protocol.Answer)}
	if !json.Valid([]byte(text)) || page == "mqtt.md" && !slices.ContainsFunc(kinds, fits) {
		r.Errorf("this is no message: %s", text)
	}
}

func (r *reader) shell(line string) *exec.Cmd {
	cmd := exec.Command("bash", "-o", "pipefail", "-c", line)
	cmd.Dir = r.dir
	cmd.Env = append(os.Environ(), "AIRLOOP_HOME="+r.dir+"/home")
	return cmd
}

func (r *reader) serve(line, ready string) {
	log := fmt.Sprintf("%s/server%d.log", r.dir, len(r.servers))
	os.Remove(log)
	server := r.shell("exec " + line + " >" + log + " 2>&1")
	server.Start()
	r.servers = append(r.servers, server)
	for limit := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		text, _ := os.ReadFile(log)
		if bytes.Contains(text, []byte(ready)) {
			return
		}
		if bytes.Contains(text, []byte("airloop: ")) || time.Now().After(limit) {
			r.Fatalf("%s: %s", line, text)
		}
	}
}

func (r *reader) stopServers() {
	for _, server := range slices.Backward(r.servers) {
		server.Process.Signal(syscall.SIGINT)
		server.Wait()
	}
	r.servers = nil
}

// command keeps a line to loopback, and shortens what would take long.
func (r *reader) command(line string) {
	if r.servers == nil && shared.MatchString(line) {
		r.command("airloop controller")
		r.command("airloop emulate power-control")
	}
	local, _ := home.Home(r.dir + "/home").Controller()
	line = strings.NewReplacer(
		"go run ./cmd/airloop", "airloop",
		"http://db:8086", r.influx,
		"http://127.0.0.1:8780", local.URL,
		"$AIRLOOP_TOKEN", local.Token,
		"curl", "curl --fail",
	).Replace(line)
	switch {
	case line == "" || elsewhere.MatchString(line):
		return
	case strings.HasPrefix(line, "airloop controller"):
		r.stopServers()
		r.serve(line+" --http 127.0.0.1:0 --mqtt 127.0.0.1:0", "State:")
		return
	case strings.HasPrefix(line, "airloop emulate"):
		r.serve(line, "Emulating")
		for text := []byte{}; bytes.Count(text, []byte("online")) < 6; time.Sleep(20 * time.Millisecond) {
			text = must(r.shell("airloop nodes").Output())
		}
		return
	case strings.Contains(line, "mosquitto_sub"):
		line += " -C 1 -W 60 & airloop run power-control --controller local --set duration=2s && wait $!"
	case strings.HasPrefix(line, "go run "):
		words := strings.Fields(line)
		line = fmt.Sprintf("go -C %s build -o %s/program %s && ./program", r.root, r.dir, words[2])
		if len(words) > 3 {
			line += " -layouts 1 " + words[len(words)-1]
		}
	case strings.HasPrefix(line, "airloop run iperf"):
		// Its apps start one after the other, so it cannot be cut short.
	case strings.HasPrefix(line, "airloop run") && !strings.Contains(line, "--virtual"):
		line += " --set duration=2s --set measure_from=1s"
	}
	if out, err := r.shell(line).CombinedOutput(); err != nil {
		r.Errorf("%s: %v\n%s", line, err, out)
	}
}
