package nodeset

import (
	"fmt"
	"strconv"
	"strings"
)

// Ranges writes names, in order, as sets: one for each stretch in which only the last number counts up.
func Ranges(names []string) (sets []string) {
	for len(names) > 0 {
		set, count := firstRange(names)
		sets = append(sets, set)
		names = names[count:]
	}
	return sets
}

// maxRangeDigits keeps the bounds of a range to numbers that [Expand] reads.
const maxRangeDigits = 8

// firstRange returns the set for the stretch that the names start with, and how many names it has.
func firstRange(names []string) (set string, count int) {
	name := names[0]
	end := strings.LastIndexFunc(name, isDigit) + 1
	prefix := strings.TrimRightFunc(name[:end], isDigit)
	digits := name[len(prefix):end]
	suffix := name[end:]
	first, err := strconv.Atoi(digits)
	if err != nil || len(digits) > maxRangeDigits {
		return name, 1
	}
	count = 1
	for count < len(names) && names[count] == prefix+padded(first+count, len(digits))+suffix {
		count++
	}
	if count == 1 {
		return name, 1
	}
	return fmt.Sprintf("%s[%s-%d]%s", prefix, digits, first+count-1, suffix), count
}

// ExpandAll undoes Ranges.
func ExpandAll(sets []string) ([]string, error) { return Expand(strings.Join(sets, ",")) }

func padded(number, width int) string {
	digits := strconv.Itoa(number)
	return strings.Repeat("0", max(0, width-len(digits))) + digits
}
