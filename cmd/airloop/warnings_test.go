package main

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/airloop/airloop"
	"github.com/airloop/airloop/controller"
	"github.com/airloop/airloop/internal/experiment/results"
)

// troubled earns three kinds of warning: one before the run, one as the radios are set, and one at the end.
// Its link of 6 Mb/s cannot carry 8 Mb/s, its radios take only whole dBm, and far is on another channel.
const troubled = `
duration: 2s
nodes: {a: {}, b: {}, far: {channel: 11}}
radio: {power: 13.5dBm}
links: [{from: a, to: b, rate: 6Mbps}]
flows:
  video: {transport: multirate, source: a, receivers: b, paths: [a, b], rate: 10Mbps, require: 8Mbps}
  beacon: {transport: broadcast, source: b, receivers: far, rate: 10pps}
`

func TestEveryWayOfRunningGivesTheSameWarnings(t *testing.T) {
	file := filepath.Join(t.TempDir(), "troubled.yaml")
	check(t, os.WriteFile(file, []byte(troubled), 0o600))
	served := serveEmulatedNodes(t, file)

	want := warningsFromGo(t, airloop.Run{Experiment: file, Virtual: true})
	for _, phrase := range []string{"the requirements cannot all be met", "13.5 dBm", "nothing reached far"} {
		if !strings.Contains(strings.Join(want, "\n"), phrase) {
			t.Fatalf("the warnings are %q, and none says %q", want, phrase)
		}
	}
	// The command prints each warning as soon as it can, so its order is another.
	slices.Sort(want)
	if got := warningsFromCommand(t, file, "--virtual"); !slices.Equal(slices.Sorted(slices.Values(got)), want) {
		t.Errorf("airloop run --virtual warns %q, and airloop.Run %q", got, want)
	}

	inRealTime := map[string][]string{
		"airloop.Run":              warningsFromGo(t, airloop.Run{Experiment: file}),
		"the service":              warningsFromService(t, served.Client()),
		"airloop run --controller": warningsFromCommand(t, file, "--controller", "local"),
	}
	// In real time the nodes answer in any order, and a busy machine adds warnings of its own.
	for way, all := range inRealTime {
		got := slices.DeleteFunc(slices.Clone(all), func(line string) bool { return !slices.Contains(want, line) })
		slices.Sort(got)
		if !slices.Equal(got, want) {
			t.Errorf("%s warns %q, and a virtual run %q", way, all, want)
		}
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// execute runs a command in this process.
func execute(ctx context.Context, stdout, stderr io.Writer, args ...string) error {
	root := rootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	return root.ExecuteContext(ctx)
}

// serveEmulatedNodes starts a controller that commands find as "local", and gives it a file's nodes.
func serveEmulatedNodes(t *testing.T, file string) *controller.Controller {
	t.Setenv("AIRLOOP_HOME", t.TempDir())
	for _, name := range []string{"AIRLOOP_CONTROLLER", "AIRLOOP_TOKEN", "AIRLOOP_PIN"} {
		t.Setenv(name, "")
	}
	served, err := controller.Start(controller.Config{HTTP: "127.0.0.1:0", MQTT: "127.0.0.1:0"})
	check(t, err)
	t.Cleanup(served.Close)

	// The command prints one line, once its nodes have connected.
	reader, writer := io.Pipe()
	go func() { writer.CloseWithError(execute(t.Context(), writer, io.Discard, "emulate", file)) }()
	_, err = reader.Read(make([]byte, 4096))
	check(t, err)
	t.Cleanup(func() { io.Copy(io.Discard, reader) })
	return served
}

func warningsFromGo(t *testing.T, run airloop.Run) []string {
	run.Out = t.TempDir()
	result, err := run.Do(t.Context())
	check(t, err)
	return result.Warnings
}

func warningsFromCommand(t *testing.T, file string, flags ...string) (warnings []string) {
	var stderr bytes.Buffer
	args := append([]string{"run", file, "--out", t.TempDir()}, flags...)
	check(t, execute(t.Context(), io.Discard, &stderr, args...))
	for line := range strings.Lines(stderr.String()) {
		if text, isWarning := strings.CutPrefix(line, "warning: "); isWarning {
			warnings = append(warnings, strings.TrimSpace(text))
		}
	}
	return warnings
}

func warningsFromService(t *testing.T, client *controller.Client) []string {
	id, err := client.StartRun(t.Context(), []byte(troubled))
	check(t, err)
	check(t, client.FollowRun(t.Context(), id, nil))
	file, err := client.OpenResult(t.Context(), id, results.SummaryFile)
	check(t, err)
	defer file.Close()
	var summary results.Summary
	check(t, json.NewDecoder(file).Decode(&summary))
	return summary.Warnings
}
