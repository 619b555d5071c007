package policy

import (
	"slices"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/controlplane/protocol"
)

// Outline is the message that tells the nodes' allocators of a round. It leaves out the counts,
// which each takes from the reports.
func Outline(o *allocator.Observation) *protocol.Outline {
	outline := &protocol.Outline{Elapsed: o.Elapsed}
	for _, node := range o.Nodes {
		outline.Nodes = append(outline.Nodes, protocol.OutlineNode{
			Name:          node.Name,
			Counted:       node.Counted,
			Gone:          node.Gone,
			Power:         node.Power,
			PowerRange:    node.PowerRange,
			PowerResponse: node.PowerResponse,
			Backoff:       node.Backoff,
			MinBackoff:    node.MinBackoff,
			MaxBackoff:    node.MaxBackoff,
			Rate:          node.Rate,
			Rates:         node.Rates,
		})
	}
	for _, flow := range o.Flows {
		outline.Flows = append(outline.Flows, protocol.OutlineFlow{
			Name:      flow.Name,
			Source:    flow.Source,
			Receivers: flow.Receivers,
			Ceiling:   flow.Ceiling,
		})
	}
	return outline
}

// Observation undoes [Outline]. [Fill] then adds the counts.
func Observation(outline *protocol.Outline) *allocator.Observation {
	o := &allocator.Observation{Elapsed: outline.Elapsed}
	for _, node := range outline.Nodes {
		o.Nodes = append(o.Nodes, allocator.Node{
			Name:          node.Name,
			Counted:       node.Counted,
			Gone:          node.Gone,
			Power:         node.Power,
			PowerRange:    node.PowerRange,
			PowerResponse: node.PowerResponse,
			Backoff:       node.Backoff,
			MinBackoff:    node.MinBackoff,
			MaxBackoff:    node.MaxBackoff,
			Rate:          node.Rate,
			Rates:         node.Rates,
		})
	}
	for _, flow := range outline.Flows {
		o.Flows = append(o.Flows, allocator.Flow{
			Name:      flow.Name,
			Source:    flow.Source,
			Receivers: flow.Receivers,
			Ceiling:   flow.Ceiling,
		})
	}
	return o
}

// OutlineFits reports whether an outline that came over the network fits a run of so many nodes.
func OutlineFits(outline *protocol.Outline, nodes int) bool {
	if outline == nil || len(outline.Nodes) != nodes {
		return false
	}
	outside := func(node int) bool { return node < 0 || node >= nodes }
	for _, flow := range outline.Flows {
		if outside(flow.Source) || slices.ContainsFunc(flow.Receivers, outside) || flow.Ceiling <= 0 {
			return false
		}
	}
	for _, node := range outline.Nodes {
		if node.MinBackoff > node.MaxBackoff {
			return false
		}
		if node.PowerRange != nil && node.PowerRange.Min > node.PowerRange.Max {
			return false
		}
	}
	return true
}
