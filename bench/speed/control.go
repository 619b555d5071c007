package main

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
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

const gridRun = 30 * time.Second

func (g grid) name(i int) string { return fmt.Sprintf("node%d-%d", i/20+1, i%20+1) }

func (g grid) side() int { return int(math.Ceil(math.Sqrt(float64(g.nodes)))) }

func (g grid) experiment() []byte {
	var text strings.Builder
	fmt.Fprintf(&text, "duration: %v\nwait: 2m\nradio: {power: 15dBm, rate: 54Mbps}\nnodes:\n", gridRun)
	for i := range g.nodes {
		fmt.Fprintf(&text, "  %s: {at: [%d, %d]}\n", g.name(i), i%g.side(), i/g.side())
	}
	if g.load == coded.Name {
		fmt.Fprintf(&text, "allocator: {method: broyden, interval: %v}\n", g.interval)
		text.WriteString("flows: {load: {transport: coded, source: node1-1, receivers: 'node2-[1-8]', relays: all, send_rate: 1pps, generation: 8}}\n")
		return []byte(text.String())
	}
	fmt.Fprintf(&text, "allocator: {method: none, interval: %v}\n", g.interval)
	fmt.Fprintf(&text, "flows: {load: {transport: broadcast, source: 'node1-[1-8]', receivers: 'node[2-%d]-[1-20]', rate: %.3fpps}}\n", g.nodes/20, 3/g.interval.Seconds())
	return []byte(text.String())
}

// control runs a controller with its broker, and a process whose agents each have their own connection.
func (b bench) control() {
	header("Nodes", "Load", "Interval", "To start", "Rounds", "Missed", "Mean round", "Controller's CPU for a report", "Its peak memory", "One command: median", "99th percentile", "All nodes: first, slowest later", "One in mid-run: median, 99th")
	for _, g := range []grid{
		{400, 150 * time.Millisecond, broadcast.Descriptor.Name}, {400, 100 * time.Millisecond, broadcast.Descriptor.Name}, {400, 150 * time.Millisecond, coded.Name},
		{400, 2 * time.Second, broadcast.Descriptor.Name}, {4000, 2 * time.Second, broadcast.Descriptor.Name},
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
	rig.Until(time.Minute, func() bool { return len(must(api.Get[api.Inventory](ctx, client, "/nodes")).Nodes) == g.nodes })
	time.Sleep(2 * time.Second) // agents announce themselves twice

	asked := time.Now()
	run := underWay(client, g.experiment())
	starting := time.Since(asked)
	before := must(controller.Usage())
	time.Sleep(gridRun / 2)
	cpu := must(controller.Usage()).CPU - before.CPU
	busy := g.commands(client, 200, 10*time.Millisecond)
	s := conclusion(client, run)
	round := meanRound(r, run, g.name(0))
	perReport := cpu.Seconds() / (gridRun / 2).Seconds() * round.Seconds() / float64(g.nodes)

	time.Sleep(2*time.Second + time.Duration(g.nodes)*time.Millisecond) // likewise
	var all []float64
	for i := range 11 {
		all = append(all, setPower(client, "all", i))
	}
	idle := g.commands(client, 1000, 0)
	fmt.Printf("| %d | %s | %v | %.2f s | %d | %d | %v | %.0f µs | %.0f MB | %.1f ms | %.1f ms | %.0f, %.0f ms | %.1f, %.1f ms |\n", g.nodes, g.load, g.interval, starting.Seconds(), s.Rounds.Count, s.Rounds.Incomplete,
		round.Round(time.Millisecond), 1e6*perReport, must(controller.Usage()).Peak, quantile(idle, 0.5), quantile(idle, 0.99), all[0], quantile(all[1:], 1), quantile(busy, 0.5), quantile(busy, 0.99))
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

func (g grid) commands(client api.Client, count int, pause time.Duration) (milliseconds []float64) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range count {
		milliseconds = append(milliseconds, setPower(client, g.name(random.IntN(g.nodes)), i))
		time.Sleep(pause)
	}
	return milliseconds
}

// setPower times a request to the HTTP API, which answers with what the nodes have read back.
func setPower(client api.Client, nodes string, turn int) (milliseconds float64) {
	power, start := float64(10+turn%11), time.Now()
	outcomes := must(api.Post[api.Outcomes](ctx, client, "/settings", api.SetRequest{Nodes: nodes, Setting: api.Setting{Power: &power}}))
	took := time.Since(start)
	for node, o := range outcomes.Nodes {
		if o.Power == nil || *o.Power != power {
			panic(fmt.Sprintf("%s did not confirm: %+v", node, o))
		}
	}
	return 1000 * took.Seconds()
}

func underWay(client api.Client, experiment []byte) (id string) {
	run := must(client.Start(ctx, experiment))
	for ; run.State == api.Starting; time.Sleep(20 * time.Millisecond) {
		run = must(client.Run(ctx, run.ID))
	}
	if !run.Active() {
		panic(run.Summary.Error)
	}
	return run.ID
}

func conclusion(client api.Client, id string) *results.Summary {
	for ; ; time.Sleep(200 * time.Millisecond) {
		if run := must(client.Run(ctx, id)); !run.Active() {
			check(run.Summary.Err())
			return run.Summary
		}
	}
}
