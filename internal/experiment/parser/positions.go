package parser

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/experiment/topology"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/internal/text/plaintext"
	"github.com/airloop/airloop/internal/text/quantity"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/internal/text/sheet"
)

var positionsKey = schema.Key[string]{
	Name: "positions",
	Doc:  "A table with each node's name, x, y and perhaps z.",
	Type: schema.Text,
}

// The columns of a table of positions.
const (
	nameColumn = iota
	xColumn
	yColumn
	zColumn
)

var positionsLayout = sheet.Layout{
	Labels: 1,
	Columns: []sheet.Column{
		nameColumn: {"name", "node", "host", "hostname", "id"},
		xColumn:    {"x", "pos x"},
		yColumn:    {"y", "pos y"},
		zColumn:    {"z", "pos z", "height"},
	},
}

var (
	// summaryRow finds the row that a spreadsheet may have below its data.
	summaryRow = regexp.MustCompile(`(?i)^(totals?|sum|mean|average)$`)
	// headingUnit finds the unit in a heading such as "x (ft)" or "x_cm".
	headingUnit = regexp.MustCompile(`(?i)(?:[(\[] *([a-z]+) *[)\]]|[^a-z](cm|km|mm|ft|in|inch|inches|feet)$)`)
)

// importPositions places the file's nodes. If the file names none, it gets all those of the table.
func (r *reader) importPositions(f *document.Field, tree *document.Value) error {
	path := r.files.path(f)
	text, err := r.files.readTable(path, topology.MaxSize)
	if err != nil {
		return err
	}
	names, places, err := r.readPositions(path, text)
	if err != nil {
		return err
	}
	var added []string
	if !nodesKey.Given(r.root) {
		added = names
	}
	directory := nodeset.NewDirectory(names)
	used := map[string]bool{}
	for _, node := range addNodes(tree, added).Children {
		if node.Child(positionKey.Name) != nil {
			continue
		}
		name, _ := directory.Find(node.Key)
		if name == "" || node.Kind == document.Scalar {
			return fmt.Errorf("%s has no position for %s: it knows %s", path, node.Key, nodeset.Brief(names))
		}
		node.Ensure(positionKey.Name).SetList(places[name]...)
		used[name] = true
	}
	if unused := slices.DeleteFunc(names, func(name string) bool { return used[name] }); len(unused) > 0 {
		r.remark("%s: the rows of %s are not used, since the experiment has no such node or places it itself",
			path, nodeset.Brief(unused))
	}
	return nil
}

// readPositions returns a table's names in order, and the coordinates of each in metres.
func (r *reader) readPositions(path string, text *plaintext.Packed) (names []string, places map[string][]string, err error) {
	table, err := sheet.Read(path, text, positionsLayout)
	if err == nil {
		err = checkPositionColumns(table)
	}
	if err != nil {
		return nil, nil, err
	}
	places = map[string][]string{}
	for row := range table.Rows() {
		name := strings.Clone(table.Text(row, nameColumn))
		if err := checkRowName(name, places[name] != nil); err != nil {
			return nil, nil, table.Problem(row, err)
		}
		places[name], err = readCoordinates(table, row)
		if err != nil {
			return nil, nil, err
		}
		names = append(names, name)
		if len(names) > nodeset.MaxNames {
			return nil, nil, fmt.Errorf("%s has more than %d nodes", path, nodeset.MaxNames)
		}
	}
	if unused := table.UnusedColumns(zColumn + 1); unused != nil {
		r.remark("%s: these columns are not used: %s", path, nodeset.Brief(unused))
	}
	return names, places, nil
}

// checkPositionColumns says which column a table lacks, before its rows fail for some other reason.
func checkPositionColumns(table *sheet.Sheet) error {
	const needsNames = "has coordinates and no names: add a first column with each node's name"
	if !table.Headed() {
		_, err := quantity.Metres(table.Text(table.First, nameColumn))
		if err == nil && table.First.Width() == 2 {
			return fmt.Errorf("%s %s", table.Source, needsNames)
		}
		return nil
	}
	switch {
	case !table.Has(nameColumn):
		return fmt.Errorf("%s %s", table.Source, needsNames)
	case !table.Has(xColumn):
		return fmt.Errorf("%s has no column x", table.Source)
	case !table.Has(yColumn):
		return fmt.Errorf("%s has no column y", table.Source)
	}
	return nil
}

func checkRowName(name string, seen bool) error {
	switch {
	case summaryRow.MatchString(name):
		return fmt.Errorf("%s looks like a sum, not a node: delete the row", name)
	case seen:
		return fmt.Errorf("%s is listed twice", name)
	}
	return nodeset.CheckName(name)
}

func readCoordinates(table *sheet.Sheet, row sheet.Row) ([]string, error) {
	var coordinates []string
	for column := xColumn; column <= zColumn; column++ {
		metres, err := sheet.Value(table, row, column, unitOfHeading(table.Heading(column)), quantity.Metres)
		switch {
		case err != nil:
			return nil, err
		case metres != nil:
			coordinates = append(coordinates, strconv.FormatFloat(*metres, 'f', -1, 64))
		case column != zColumn:
			return nil, table.Problem(row, errors.New("expected a name, x and y"))
		}
	}
	return coordinates, nil
}

func unitOfHeading(heading string) string {
	parts := headingUnit.FindStringSubmatch(heading)
	if parts == nil {
		return ""
	}
	unit := cmp.Or(parts[1], parts[2])
	if strings.EqualFold(unit, "feet") {
		return "ft"
	}
	if strings.HasPrefix(strings.ToLower(unit), "met") { // metres or meters
		return "m"
	}
	return unit
}
