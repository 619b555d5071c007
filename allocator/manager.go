package allocator

import "math/rand/v2"

// NewManager x
func NewManager(random *rand.Rand) Policy { return NewBroyden(random) }
