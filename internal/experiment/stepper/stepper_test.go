package stepper

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/runner"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/testbed"
	"github.com/airloop/airloop/radio"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func powerControl(overrides ...string) *spec.Experiment {
	return must(runner.Load("power-control", append(overrides, Overrides()...)...))
}

func virtual(overrides ...string) Config {
	return Config{Experiment: powerControl(overrides...), Testbed: testbed.Local{Virtual: true}}
}

// A client is the other end of a stepper's lines.
type client struct {
	testing.TB
	requests io.WriteCloser
	replies  *json.Decoder
	greeting greeting
	signal   context.CancelFunc
	served   chan error
}

func connect(t testing.TB, config Config) *client {
	s := must(New(config))
	in, requests := io.Pipe()
	replies, out := io.Pipe()
	ctx, signal := context.WithCancel(context.Background())
	c := &client{TB: t, requests: requests, replies: json.NewDecoder(replies), signal: signal, served: make(chan error, 1)}
	go func() {
		c.served <- s.Serve(ctx, in, out)
		close(c.served)
	}()
	t.Cleanup(c.hangUp)
	if err := c.replies.Decode(&c.greeting); err != nil {
		t.Fatal(err)
	}
	return c
}

// hangUp ends the input, and waits for the stepper to return.
func (c *client) hangUp() {
	c.requests.Close()
	if err := <-c.served; err != nil {
		c.Error(err)
	}
}

func (c *client) send(request string) (r reply) {
	c.Helper()
	fmt.Fprintln(c.requests, request)
	if err := c.replies.Decode(&r); err != nil {
		c.Fatal(err)
	}
	return r
}

func (c *client) observe(request string) json.RawMessage {
	c.Helper()
	r := c.send(request)
	if r.Observation == nil {
		c.Fatalf("%s: got %+v, want an observation", request, r)
	}
	return r.Observation
}

func (c *client) expectError(request, part string) {
	c.Helper()
	if r := c.send(request); !strings.Contains(r.Error, part) {
		c.Errorf("%.60s: got the error %q, want %q", request, r.Error, part)
	}
}

const quieter = `{"answer": {"nodes": {"node2": {"power_dbm": 4}}}}`

// play returns all the observations of an episode, and its end.
func (c *client) play(reset string) (observations []string, _ *ending) {
	c.Helper()
	r := c.send(reset)
	for r.Observation != nil {
		observations = append(observations, string(r.Observation))
		r = c.send(quieter)
	}
	if r.End == nil {
		c.Fatalf("the episode failed: %s", r.Error)
	}
	return append(observations, string(r.End.Observation)), r.End
}

func TestTheDescriptionListsOnlyWhatMayBeSet(t *testing.T) {
	config := virtual("allocator.adjust=[power, backoff]", "radio.power_range=[12dBm, 14.5dBm]", "radio.backoff_range=[1ms, 5ms]")
	got := connect(t, config).greeting.Description
	const want = `{"power_dbm":[12,13,14],"backoff_s":[0.001,0.002,0.004,0.005]}`
	if choices := must(json.Marshal(got.Choices["node6"])); string(choices) != want {
		t.Errorf("got %s, want %s", choices, want)
	}
	if got.Objective != "worst" || got.Interval != 0.15 || got.Duration != 15 || len(got.Nodes) != 6 {
		t.Errorf("got %+v", got)
	}
}

func TestStationsHaveNoWindowToChoose(t *testing.T) {
	e := must(runner.Load("hello-wifi", "allocator.adjust=cw"))
	for _, node := range e.Nodes {
		isAccessPoint := node.Radio.Network.Mode == radio.AccessPoint
		if windows := choicesOf(e, node).Windows; (windows != nil) != isAccessPoint {
			t.Errorf("%s has the windows %v", node.Name, windows)
		}
	}
}

func TestASeedRepeatsAnEpisode(t *testing.T) {
	c := connect(t, virtual("duration=1s", "seed=7"))
	first, end := c.play(`{"reset": {"seed": 7}}`)
	other, _ := c.play(`{"reset": {"seed": 8}}`)
	c.observe(`{"reset": {"seed": 9}}`)
	again, endAgain := c.play(`{"reset": {}}`)
	if !slices.Equal(first, again) || !reflect.DeepEqual(end.Summary.Flows, endAgain.Summary.Flows) {
		t.Error("the file's seed gives another episode than the same seed did")
	}
	if slices.Equal(first, other) {
		t.Error("another seed gives the same episode")
	}
	if !strings.Contains(first[1], `"power_dbm":4`) || !strings.Contains(string(end.Observation), `"last":true`) {
		t.Errorf("the second observation is %s\nand the last %s", first[1], end.Observation)
	}
	if end.Summary.Status != results.Completed || end.Folder != "" {
		t.Errorf("the episode ended as %s, in the folder %q", end.Summary.Status, end.Folder)
	}
}

// Without a folder the agents take shortcuts.
func TestAnEpisodeIsTheSameWithAndWithoutAFolder(t *testing.T) {
	config := virtual("duration=3s")
	quick, quickEnd := connect(t, config).play(`{"reset": {}}`)
	config.Out = t.TempDir()
	kept, keptEnd := connect(t, config).play(`{"reset": {}}`)
	if !slices.Equal(quick, kept) {
		t.Error("the observations differ")
	}
	for name, got := range quickEnd.Summary.Flows["multicast"].Receivers {
		want := keptEnd.Summary.Flows["multicast"].Receivers[name]
		if *got.Delivered == 0 || *got.Delivered != *want.Delivered {
			t.Errorf("%s was delivered %d packets without a folder, and %d with one", name, *got.Delivered, *want.Delivered)
		}
	}
}

func TestABadLineChangesNothing(t *testing.T) {
	c := connect(t, virtual("duration=1s"))
	c.expectError(quieter, "no episode")
	c.observe(`{"reset": {}}`)
	want := c.observe(quieter)

	c.observe(`{"reset": {}}`)
	c.expectError(`hello`, "expected one line of JSON")
	c.expectError(`{}`, "expected one line of JSON")
	c.expectError(`{"reset": {}, "answer": {}}`, "expected one line of JSON")
	c.expectError(`{"reset": {"seed": -1}}`, "whole number")
	c.expectError(`{"answer": {"nodes": {"node9": {}}}}`, "unknown node")
	c.expectError(`{"answer": {"nodes": {"node1": {"backoff_s": 1}}}}`, "not adjustable")
	c.expectError(strings.Repeat("x", 2*maxLineBytes), "at most")
	if got := c.observe(quieter); string(got) != string(want) {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestEachEpisodeHasAFolderEvenAfterASignal(t *testing.T) {
	config := virtual("duration=1s")
	config.Out = t.TempDir()
	c := connect(t, config)
	_, end := c.play(`{"reset": {}}`)
	if _, err := os.Stat(filepath.Join(end.Folder, results.ReportFile)); err != nil {
		t.Error(err)
	}
	c.observe(`{"reset": {}}`)
	c.signal()
	if err := <-c.served; err != nil {
		t.Error(err)
	}
	summary := must(results.ReadSummary(filepath.Join(config.Out, "episode-0002")))
	if summary.Status != results.Interrupted || summary.Unfinished() {
		t.Errorf("the second episode is %s: %s", summary.Status, summary.Error)
	}
}

// BenchmarkStep gives every node a random power in each round. The time includes the resets.
func BenchmarkStep(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	c := connect(b, virtual())
	c.observe(`{"reset": {}}`)
	for b.Loop() {
		var settings []string
		for _, node := range c.greeting.Description.Nodes {
			settings = append(settings, fmt.Sprintf(`%q: {"power_dbm": %d}`, node, random.IntN(16)))
		}
		if c.send(`{"answer": {"nodes": {`+strings.Join(settings, ",")+`}}}`).Observation == nil {
			c.observe(`{"reset": {}}`)
		}
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "steps/s")
}

func BenchmarkReset(b *testing.B) {
	c := connect(b, virtual())
	for i := 0; b.Loop(); i++ {
		c.observe(fmt.Sprintf(`{"reset": {"seed": %d}}`, i))
	}
}
