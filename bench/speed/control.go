package main

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/testbed/rig"
	"github.com/airloop/airloop/internal/transport/broadcast"
	"github.com/airloop/airloop/internal/transport/coded"
)

var (
	ctx  = context.Background()
	only = flag.Int("nodes", 0, "for control: only the grids of this many `nodes`")
)

// A grid is a square of nodes a metre apart, as in ORBIT. Eight broadcast to the rest, or all recode one flow.
type grid struct {
	nodes    int
	interval time.Duration
	load     string
}

const (
	gridRun = 30 * time.Second
	// Nodes are named by row and column, with as many in a row as ORBIT has.
	namesInRow = 20
)

// gridFile takes the duration, and ends where the nodes are listed.
const gridFile = `duration: %v
wait: 2m
radio: {power: 15dBm, rate: 54Mbps}
nodes:
`

// codedLoad takes the interval of the rounds.
const codedLoad = `allocator: {method: broyden, interval: %v}
flows:
  load: {transport: coded, source: node1-1, receivers: 'node2-[1-8]', relays: all, send_rate: 1pps, generation: 8}
`

// broadcastLoad takes the interval of the rounds, the number of rows, and each source's rate.
const broadcastLoad = `allocator: {method: none, interval: %v}
flows: {load: {transport: broadcast, source: 'node1-[1-8]', receivers: 'node[2-%d]-[1-20]', rate: %.3fpps}}
`

func (g grid) name(i int) string { return fmt.Sprintf("node%d-%d", i/namesInRow+1, i%namesInRow+1) }

func (g grid) side() int { return int(math.Ceil(math.Sqrt(float64(g.nodes)))) }

func (g grid) experiment() []byte {
	text := fmt.Appendf(nil, gridFile, gridRun)
	for i := range g.nodes {
		text = fmt.Appendf(text, "  %s: {at: [%d, %d]}\n", g.name(i), i%g.side(), i/g.side())
	}
	if g.load == coded.Name {
		return fmt.Appendf(text, codedLoad, g.interval)
	}
	const packetsInRound = 3
	return fmt.Appendf(text, broadcastLoad, g.interval, g.nodes/namesInRow, packetsInRound/g.interval.Seconds())
}

// control runs a controller with its broker, and a process whose agents each have their own connection.
func (b bench) control() {
	printHeader("Nodes", "Load", "Interval", "To start", "Rounds", "Missed", "Mean round",
		"Controller's CPU for a report", "Its peak memory",
		"One command: median", "99th percentile", "All nodes: first, slowest later", "One in mid-run: median, 99th")
	for _, g := range []grid{
		{nodes: 400, interval: 150 * time.Millisecond, load: broadcast.Descriptor.Name},
		{nodes: 400, interval: 100 * time.Millisecond, load: broadcast.Descriptor.Name},
		{nodes: 400, interval: 150 * time.Millisecond, load: coded.Name},
		{nodes: 400, interval: 2 * time.Second, load: broadcast.Descriptor.Name},
		{nodes: 4000, interval: 2 * time.Second, load: broadcast.Descriptor.Name},
	} {
		if *only == 0 || *only == g.nodes {
			b.controlGrid(g)
		}
	}
}

func (b bench) controlGrid(g grid) {
	r := b.rig()
	defer r.Close()
	controller := must(r.Serve("State:", "airloop", "controller", "--http", "0", "--mqtt", "0"))
	check(os.WriteFile(filepath.Join(r.Dir, "grid.yaml"), g.experiment(), 0o666))
	must(r.Serve("Emulating", "airloop", "emulate", "grid.yaml"))
	client := must(r.Client())
	rig.Until(time.Minute, func() bool {
		inventory := must(api.Get[api.Inventory](ctx, client, "/nodes"))
		return len(inventory.Nodes) == g.nodes
	})
	time.Sleep(2 * time.Second) // agents announce themselves twice

	asked := time.Now()
	run := startRun(client, g.experiment())
	starting := time.Since(asked)
	before := must(controller.Usage())
	time.Sleep(gridRun / 2)
	cpu := must(controller.Usage()).CPU - before.CPU
	busy := g.timeCommands(client, 200, 10*time.Millisecond)
	s := awaitSummary(client, run)
	round := meanRound(r, run, g.name(0))
	perReport := cpu.Seconds() / (gridRun / 2).Seconds() * round.Seconds() / float64(g.nodes)

	time.Sleep(2*time.Second + time.Duration(g.nodes)*time.Millisecond) // for the agents to announce themselves again
	var all []float64
	for i := range 11 {
		all = append(all, setPower(client, "all", i))
	}
	idle := g.timeCommands(client, 1000, 0)
	fmt.Printf("| %d | %s | %v ", g.nodes, g.load, g.interval)
	fmt.Printf("| %.2f s ", starting.Seconds())
	fmt.Printf("| %d | %d | %v ", s.Rounds.Count, s.Rounds.Incomplete, round.Round(time.Millisecond))
	fmt.Printf("| %.0f µs | %.0f MB ", 1e6*perReport, must(controller.Usage()).Peak)
	fmt.Printf("| %.1f ms | %.1f ms ", quantile(idle, 0.5), quantile(idle, 0.99))
	fmt.Printf("| %.0f, %.0f ms ", all[0], quantile(all[1:], 1))
	fmt.Printf("| %.1f, %.1f ms |\n", quantile(busy, 0.5), quantile(busy, 0.99))
}

// meanRound is the time between a node's reports.
func meanRound(r *rig.Rig, run, node string) time.Duration {
	var times []time.Duration
	check(results.ReadMetrics(r.Home.Path(home.Runs, run), func(row results.Row) {
		if row.Metric == setting.Power.Record.Name && row.Node == node {
			times = append(times, row.Time)
		}
	}))
	times = times[1 : len(times)-1] // the two ends are not those of rounds
	return (times[len(times)-1] - times[0]) / time.Duration(len(times)-1)
}

// timeCommands sets the power of one random node after another, and returns how long each took.
func (g grid) timeCommands(client api.Client, count int, pause time.Duration) (milliseconds []float64) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range count {
		milliseconds = append(milliseconds, setPower(client, g.name(random.IntN(g.nodes)), i))
		time.Sleep(pause)
	}
	return milliseconds
}

// setPower times a request to the HTTP API, which answers with what the nodes have read back.
func setPower(client api.Client, nodes string, turn int) (milliseconds float64) {
	power := float64(10 + turn%11) // from 10 to 20 dBm
	request := api.SetRequest{Nodes: nodes, Setting: api.Setting{Power: &power}}
	start := time.Now()
	outcomes := must(api.Post[api.Outcomes](ctx, client, "/settings", request))
	took := time.Since(start)
	for node, o := range outcomes.Nodes {
		if o.Power == nil || *o.Power != power {
			panic(fmt.Sprintf("%s did not confirm: %+v", node, o))
		}
	}
	return 1000 * took.Seconds()
}

// startRun returns when the run is under way.
func startRun(client api.Client, experiment []byte) (id string) {
	run := must(client.Start(ctx, experiment))
	for run.State == api.Starting {
		run = must(client.Run(ctx, run.ID))
		time.Sleep(20 * time.Millisecond)
	}
	if !run.Active() {
		panic(run.Summary.Error)
	}
	return run.ID
}

// awaitSummary waits for a run to end, and panics if it has failed.
func awaitSummary(client api.Client, id string) *results.Summary {
	for {
		if run := must(client.Run(ctx, id)); !run.Active() {
			check(run.Summary.Err())
			return run.Summary
		}
		time.Sleep(200 * time.Millisecond)
	}
}
