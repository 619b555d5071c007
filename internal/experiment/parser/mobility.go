package parser

import (
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/model/travel"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
)

const maxWaypoints = 2000

var speedType = schema.Between(schema.Speed, 0.001, 1000)

var speedKey = schema.Key[float64]{
	Name: "speed",
	Doc:  "Has the nodes travel to their new position in a straight line, in place of jumping there.",
	Type: speedType,
}

var mobilityKey = schema.Compound{
	Name: "mobility",
	Doc:  "Has an emulated node travel through waypoints, which are given or random.",
	Shape: schema.Map(
		waypointsKey, randomAreaKey, legSpeedKey, pauseKey, departureKey,
		schema.OnlyWhen(schema.Gives(waypointsKey.Name), loopKey),
		schema.ExactlyOne(waypointsKey.Name, randomAreaKey.Name),
	),
}

// The keys inside mobility.
var (
	waypointsKey = schema.Compound{
		Name:  "waypoints",
		Doc:   "The positions that the node goes to, one after the other.",
		Shape: schema.List(positionShape, 1, maxWaypoints),
	}
	randomAreaKey = schema.Compound{
		Name:  "random",
		Doc:   "Draws waypoints for ever, in an area of this width and depth.",
		Shape: schema.Pair(sideType.Shape),
	}
	legSpeedKey = schema.Compound{
		Name:     "speed",
		Doc:      "The node's speed, or the slowest and the fastest between which each leg's is drawn.",
		Shape:    schema.AnyOf(speedType.Shape, schema.Pair(speedType.Shape)),
		Required: true,
	}
	pauseKey = schema.Key[time.Duration]{
		Name: "pause",
		Doc:  "How long the node stays at each waypoint.",
		Type: timeType,
	}
	departureKey = schema.Key[time.Duration]{
		Name: "start",
		Doc:  "When the node sets out.",
		Type: timeType,
	}
	loopKey = schema.Key[bool]{
		Name: "loop",
		Doc:  "Starts the waypoints again after the last.",
		Type: schema.Truth,
	}
)

// A departure is the event that a node's mobility makes, and where the file gives that.
type departure struct {
	event spec.Event
	field *document.Field
}

func (r *reader) readMobility(f *document.Field, node int) {
	if !f.Given() {
		return
	}
	plan := &travel.Plan{Pause: pauseKey.Get(f), Seed: r.Seed}
	plan.Slowest, plan.Fastest = readSpeeds(f.Required(legSpeedKey.Name))
	if width, depth, given := document.Pair(randomAreaKey.In(f), "[100m, 50m]", sideType.Parse); given {
		plan.Area = &[2]float64{width, depth}
	}
	if waypoints := waypointsKey.In(f); waypoints.Given() {
		plan.Waypoints = readWaypoints(waypoints)
		plan.Loop = loopKey.Get(f)
	}
	event := spec.Event{At: r.timeInRun(departureKey.In(f)), Nodes: []int{node}, Travel: plan}
	f.Close()
	if (plan.Area == nil) == (plan.Waypoints == nil) && f.Err() == nil {
		f.Fail("give one of waypoints and random, as in {random: [100m, 50m], speed: 1.4m/s}")
	}
	r.departures = append(r.departures, departure{event: event, field: f})
}

func readSpeeds(f *document.Field) (slowest, fastest float64) {
	if f.Kind() == document.List {
		slowest, fastest, _ = readRange(f, "[0.5m/s, 2m/s]", speedType.Parse)
		return slowest, fastest
	}
	speed := speedType.Get(f)
	return speed, speed
}

func readWaypoints(f *document.Field) (waypoints []channel.Point) {
	items := f.Items()
	if len(items) > maxWaypoints {
		f.Fail("there may be at most %d waypoints", maxWaypoints)
		return nil
	}
	for _, item := range items {
		if item.Kind() != document.List {
			f.Fail("expected a list of positions, such as [[20, 0], [20, 10]]")
			return nil
		}
		if point := readPosition(item); point != nil {
			waypoints = append(waypoints, *point)
		}
	}
	return waypoints
}

// scheduleDepartures must come before the file's own events, so that one at the same time has the last word.
func (r *reader) scheduleDepartures() {
	for _, d := range r.departures {
		r.checkMovable(d.field, d.event.Nodes[0])
		r.Events = append(r.Events, d.event)
	}
}

// readMove reads where an event takes its nodes, and how fast.
func (r *reader) readMove(f *document.Field, event *spec.Event) (moves bool) {
	destination := readPosition(moveKey.In(f))
	speed, travels := speedKey.Read(f)
	switch {
	case destination == nil && travels && !moveKey.Given(f):
		speedKey.Fail(f, "say where to, as in move: [50, 0]")
	case destination != nil && travels:
		event.Travel = &travel.Plan{Waypoints: []channel.Point{*destination}, Slowest: speed, Fastest: speed}
	default:
		event.Move = destination
	}
	return destination != nil
}

func (r *reader) checkMovable(blamed *document.Field, index int) {
	node := r.Nodes[index]
	usesPositions := r.Medium.Model != spec.Table && r.Medium.SurveyDigest == ""
	if node.At == nil || node.Wired || !usesPositions {
		blamed.Fail("%s can move only if it has a position, in a medium that uses it", node.Name)
	}
}
