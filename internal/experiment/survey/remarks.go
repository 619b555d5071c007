package survey

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/text/nodeset"
	"github.com/airloop/airloop/mac"
)

// A lineList remembers the first few lines of some kind, and counts the rest.
type lineList struct {
	first []string
	count int
}

func (l *lineList) add(line int) {
	const most = 3
	l.count++
	if len(l.first) < most {
		l.first = append(l.first, strconv.Itoa(line))
	}
}

func (l lineList) String() string {
	listed := strings.Join(l.first, ", ")
	switch {
	case l.count == 1:
		return "line " + listed
	case l.count > len(l.first):
		return fmt.Sprintf("lines %s and %d more", listed, l.count-len(l.first))
	}
	return "lines " + listed
}

// remarks names what the file holds and a replay does not use as it stands.
func (r *reader) remarks() (remarks []string) {
	remark := func(format string, args ...any) {
		remarks = append(remarks, r.sheet.Source+": "+fmt.Sprintf(format, args...))
	}
	if unused := r.sheet.UnusedColumns(thirdColumn + 1); unused != nil {
		remark("these columns are not used: %s", nodeset.Brief(unused))
	}
	if r.toItself.count > 0 {
		remark("rows from a node to itself are not used: %v", r.toItself)
	}
	if r.withoutValue.count > 0 {
		remark("rows with no signal, delivery or loss are not used: %v", r.withoutValue)
	}
	if r.lossDisagrees.count > 0 {
		remark("a loss that disagrees with its row's delivery is not used: %v", r.lossDisagrees)
	}
	var lacking []string
	for _, rate := range ratesOf80211b {
		if r.table.rates[rate] > 0 {
			lacking = append(lacking, rate.String())
		}
	}
	if lacking != nil && r.table.hasDeliveries {
		remark("the emulator lacks 802.11b, so of a link's rows at %s, the fastest are replayed as %v and the others "+
			"are not used; none are if the link has rows at %[2]v", strings.Join(lacking, ", "), mac.Rates[0])
	}
	return remarks
}
