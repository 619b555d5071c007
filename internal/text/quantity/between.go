package quantity

import "fmt"

// Between narrows a parser to a range.
func Between[T ~int | ~int64 | ~float64](parse func(string) (T, error), low, high T) func(string) (T, error) {
	return func(text string) (T, error) {
		value, err := parse(text)
		if err == nil && (value < low || value > high) {
			return 0, fmt.Errorf("%s is outside the range %v to %v", text, low, high)
		}
		return value, err
	}
}
