// Package registry lists the transports. It is the only place that names them all.
package registry

import (
	"slices"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/broadcast"
	"github.com/airloop/airloop/internal/transport/chunked"
	"github.com/airloop/airloop/internal/transport/coded"
	"github.com/airloop/airloop/internal/transport/elastic"
	"github.com/airloop/airloop/internal/transport/layered"
	"github.com/airloop/airloop/internal/transport/multipath"
	"github.com/airloop/airloop/internal/transport/multirate"
	"github.com/airloop/airloop/internal/transport/unicast"
)

// Transports has a line for each.
var Transports = transport.Table{
	&unicast.Descriptor,
	&broadcast.Descriptor,
	&coded.Descriptor,
	&multirate.Descriptor,
	&elastic.Descriptor,
	&layered.Descriptor,
	&multipath.Descriptor,
	&chunked.Descriptor,
}

// Metrics lists all that metrics.csv may hold.
func Metrics() []metric.Metric {
	metrics := slices.Concat(metric.Common, setting.Metrics())
	for _, family := range Transports.Families() {
		metrics = append(metrics, family.Metrics...)
	}
	return metrics
}
