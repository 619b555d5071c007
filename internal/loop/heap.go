package loop

// A timerHeap has the next timer to fire at its root, and keeps each timer's index. It does without
// container/heap, whose calls through an interface are a large part of a run in virtual time.
type timerHeap []*Timer

func (t *Timer) firesBefore(other *Timer) bool {
	if t.due != other.due {
		return t.due < other.due
	}
	return t.order < other.order
}

func (h *timerHeap) add(t *Timer) {
	t.index = len(*h)
	*h = append(*h, t)
	h.raise(t)
}

func (h *timerHeap) remove(t *Timer) {
	end := len(*h) - 1
	last := (*h)[end]
	(*h)[end] = nil
	*h = (*h)[:end]
	if last != t {
		last.index = t.index
		h.reorder(last)
	}
	t.index = unset
}

// reorder moves a timer from its index to the place where it belongs.
func (h timerHeap) reorder(t *Timer) {
	h.lower(t)
	h.raise(t)
}

func (h timerHeap) raise(t *Timer) {
	place := t.index
	for place > 0 {
		parent := (place - 1) / 2
		if !t.firesBefore(h[parent]) {
			break
		}
		h.put(h[parent], place)
		place = parent
	}
	h.put(t, place)
}

func (h timerHeap) lower(t *Timer) {
	place := t.index
	for child := 2*place + 1; child < len(h); child = 2*place + 1 {
		if sibling := child + 1; sibling < len(h) && h[sibling].firesBefore(h[child]) {
			child = sibling
		}
		if !h[child].firesBefore(t) {
			break
		}
		h.put(h[child], place)
		place = child
	}
	h.put(t, place)
}

func (h timerHeap) put(t *Timer, place int) {
	h[place] = t
	t.index = place
}
