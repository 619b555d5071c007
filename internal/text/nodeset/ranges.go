package nodeset

import (
	"fmt"
	"strconv"
	"strings"
)

// Ranges writes names, in order, as sets: one for each stretch in which only the last number counts up.
func Ranges(names []string) (sets []string) {
	for len(names) > 0 {
		name, length := names[0], 1
		end := strings.LastIndexFunc(name, isDigit) + 1
		stem := strings.TrimRightFunc(name[:end], isDigit)
		digits := name[len(stem):end]
		if first, err := strconv.Atoi(digits); err == nil && len(digits) < 9 {
			for length < len(names) && names[length] == stem+padded(first+length, len(digits))+name[end:] {
				length++
			}
			if length > 1 {
				name = fmt.Sprintf("%s[%s-%d]%s", stem, digits, first+length-1, name[end:])
			}
		}
		sets, names = append(sets, name), names[length:]
	}
	return sets
}

// ExpandAll undoes Ranges.
func ExpandAll(sets []string) ([]string, error) { return Expand(strings.Join(sets, ",")) }

func padded(number, width int) string {
	digits := strconv.Itoa(number)
	return strings.Repeat("0", max(0, width-len(digits))) + digits
}
