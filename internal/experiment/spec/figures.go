package spec

// Figures says how plots are to look. The zero one leaves them as they are.
type Figures struct {
	// Labels are by a swept key, or by a metric of a sweep's table.
	Labels map[string]string
	// Megabits draws throughput in Mb/s, and not in packets a second.
	Megabits bool
	// LogX and LogY are for the plots of a sweep.
	LogX, LogY bool
	// Width is that of a saved figure, in points, or 0 for the usual one.
	Width float64
	// Distributions adds plots of those of throughput and delay.
	Distributions bool
}
