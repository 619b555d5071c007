// Package disjoint sorts the numbers from 0 up into sets that can be united.
package disjoint

// Sets has an entry for each number, which leads towards the first of its set.
type Sets []int

// New puts each number in a set of its own.
func New(count int) Sets {
	s := make(Sets, count)
	for i := range s {
		s[i] = i
	}
	return s
}

// First returns the least number in a number's set.
func (s Sets) First(number int) int {
	for s[number] != number {
		s[number] = s[s[number]]
		number = s[number]
	}
	return number
}

// Unite joins the sets of two numbers.
func (s Sets) Unite(a, b int) {
	a, b = s.First(a), s.First(b)
	s[max(a, b)] = min(a, b)
}
