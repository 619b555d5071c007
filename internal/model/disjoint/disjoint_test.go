package disjoint

import "testing"

func TestASetIsKnownByItsLeastNumber(t *testing.T) {
	s := New(6)
	s.Unite(5, 3)
	s.Unite(4, 1)
	s.Unite(5, 4)
	for number, want := range []int{0, 1, 2, 1, 1, 1} {
		if got := s.First(number); got != want {
			t.Errorf("%d is with %d, want %d", number, got, want)
		}
	}
}
