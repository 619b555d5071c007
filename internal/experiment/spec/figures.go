package spec

// Figures says how plots are to look. The zero one leaves them as they are.
type Figures struct {
	// Labels holds the text for an axis, by a swept key or by a metric of a sweep's table.
	// It is nil only if the file has no figures section.
	Labels map[string]string
	// Megabits draws throughput in Mb/s, and not in packets a second.
	Megabits bool
	// LogX and LogY are for the plots of a sweep.
	LogX, LogY bool
	// Width is that of a saved figure, in points, or 0 for the usual one.
	Width float64
	// Distributions adds plots of the cumulative distributions of throughput and delay.
	Distributions bool
}

// ResultsKey is the key whose values name the folders of a comparison. It can have a label, as a swept key can.
const ResultsKey = "results"

// PlottedMetrics are those of a sweep's table that get plots, and so can have labels.
var PlottedMetrics = []string{
	"throughput_pps", "throughput_bps", "delay_p95_s", "completed_s", "base_layer_delivery",
	"fairness_index", "link_utilization", "chunk_delay_s",
	"app_throughput_bps", "app_reverse_throughput_bps", "app_rtt_s", "app_jitter_s", "app_loss_ratio",
}

// Given reports whether the file has a figures section.
func (f Figures) Given() bool { return f.Labels != nil }
