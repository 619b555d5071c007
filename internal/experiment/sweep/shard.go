package sweep

import (
	"fmt"
	"regexp"
	"strconv"
)

// A Shard is a part of a sweep: every Of-th run, starting at run Number, which counts from 1.
type Shard struct{ Number, Of int }

// Whole is all of a sweep.
var Whole = Shard{Number: 1, Of: 1}

var shardForm = regexp.MustCompile(`^\s*(\d{1,6})\s*/\s*(\d{1,6})\s*$`)

// ParseShard reads a shard that is written as 2/4.
func ParseShard(text string) (Shard, error) {
	var s Shard
	if parts := shardForm.FindStringSubmatch(text); parts != nil {
		s.Number, _ = strconv.Atoi(parts[1])
		s.Of, _ = strconv.Atoi(parts[2])
	}
	if s.Number < 1 || s.Number > s.Of {
		return s, fmt.Errorf("%q is not a shard: write 1/4 to 4/4", text)
	}
	return s, nil
}
