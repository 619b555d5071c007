package parser

import (
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"

	"github.com/airloop/airloop/internal/model/channel"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
)

// layoutStream keeps the random positions apart from all else that follows from the seed.
const layoutStream = 1 << 35

// orbitName is a node of ORBIT's grid, with its column and row: node3-12, or node3-12.grid.orbit-lab.org.
var orbitName = regexp.MustCompile(`^node(\d{1,3})-(\d{1,3})(\.|$)`)

var (
	spacingType = schema.Between(schema.Metres, 0.01, 1000)
	sideType    = schema.Between(schema.Metres, 0, 1e6)
)

var (
	layoutKey = schema.Compound{
		Name: "layout",
		Doc:  "Places the nodes that have no position of their own.",
		Shape: schema.Map(
			lineKey, gridKey, randomKey,
			schema.ExactlyOne(lineKey.Name, gridKey.Name, randomKey.Name),
		),
	}
	lineKey = schema.Key[float64]{
		Name: "line",
		Doc:  "Puts the nodes in a row, this far apart.",
		Type: spacingType,
	}
	gridKey = schema.Key[float64]{
		Name: "grid",
		Doc:  "Puts the nodes in a square grid, this far apart.",
		Type: spacingType,
	}
	randomKey = schema.Compound{
		Name:  "random",
		Doc:   "Scatters the nodes over an area of this width and depth.",
		Shape: schema.Pair(sideType.Shape),
	}
)

// readLayout places the nodes that have no position of their own.
func (r *reader) readLayout(f *document.Field) {
	if !f.Given() {
		return
	}
	if f.Kind() != document.Map {
		f.Fail("give a kind of layout with its size, such as {line: 25m}, {grid: 10m} or {random: [100m, 50m]}")
		return
	}
	var layouts [][]channel.Point
	if apart, given := lineKey.Read(f); given {
		layouts = append(layouts, rows(len(r.Nodes), len(r.Nodes), apart))
	}
	if apart, given := gridKey.Read(f); given {
		layouts = append(layouts, gridPoints(r.names, apart))
	}
	if width, depth, given := document.Pair(randomKey.In(f), "[100m, 50m]", sideType.Parse); given {
		layouts = append(layouts, scattered(len(r.Nodes), width, depth, r.Seed))
	}
	f.Close()
	if r.root.Err() != nil {
		return
	}
	if len(layouts) != 1 {
		f.Fail("give one of line, grid and random, such as {line: 25m}")
		return
	}
	for i := range r.Nodes {
		if r.Nodes[i].At == nil {
			r.Nodes[i].At = &layouts[0][i]
			r.Nodes[i].Scattered = randomKey.In(f).Given()
		}
	}
}

// rows fills one row after another, from west to east.
func rows(count, perRow int, apart float64) []channel.Point {
	points := make([]channel.Point, count)
	for i := range points {
		points[i].X = apart * float64(i%perRow)
		points[i].Y = apart * float64(i/perRow)
	}
	return points
}

// gridPoints are a square, unless all the names are ORBIT's, which say where they belong.
func gridPoints(names []string, apart float64) []channel.Point {
	points := make([]channel.Point, len(names))
	for i, name := range names {
		place := orbitName.FindStringSubmatch(name)
		if place == nil {
			perRow := int(math.Ceil(math.Sqrt(float64(len(names)))))
			return rows(len(names), perRow, apart)
		}
		column, _ := strconv.Atoi(place[1])
		row, _ := strconv.Atoi(place[2])
		points[i].X = apart * float64(column-1)
		points[i].Y = apart * float64(row-1)
	}
	return points
}

func scattered(count int, width, depth float64, seed uint64) []channel.Point {
	random := rand.New(rand.NewPCG(seed, layoutStream))
	points := make([]channel.Point, count)
	for i := range points {
		points[i].X = width * random.Float64()
		points[i].Y = depth * random.Float64()
	}
	return points
}
