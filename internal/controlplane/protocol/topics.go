// Package protocol is everything that the controller and the agents say to each
// other: MQTT topics, JSON messages, and the header of a frame on the air. Every field of a
// message has a tag, so renaming one in Go changes nothing that is sent. What only one
// transport says is declared by that transport, and goes in the fields called Own.
package protocol

import (
	"fmt"
	"regexp"
	"strings"
)

// A Prefix is the root of one testbed's topics.
type Prefix string

// DefaultPrefix suits a broker that serves one testbed.
const DefaultPrefix Prefix = "airloop"

// Any stands for every node or run in a subscription.
const Any = "+"

var prefixForm = regexp.MustCompile(`^[\w-]+(/[\w-]+)*$`)

// ParsePrefix refuses what brokers would read as a wildcard or a separator.
func ParsePrefix(text string) (Prefix, error) {
	if !prefixForm.MatchString(text) {
		return "", fmt.Errorf("%q is not a topic prefix: use letters, digits, - and _, with / between the parts", text)
	}
	return Prefix(text), nil
}

func (p Prefix) node(name, leaf string) string { return string(p) + "/v1/node/" + name + "/" + leaf }

func (p Prefix) run(id, leaf string) string { return string(p) + "/v1/run/" + id + "/" + leaf }

// Presence is the topic of a node's retained [Presence].
func (p Prefix) Presence(node string) string { return p.node(node, "presence") }

// Command is the topic on which a node takes a [Command].
func (p Prefix) Command(node string) string { return p.node(node, "command") }

// Answer is the topic of a node's [Answer].
func (p Prefix) Answer(node string) string { return p.node(node, "answer") }

// Report is the topic of a node's [Report].
func (p Prefix) Report(node string) string { return p.node(node, "report") }

// Signal is the topic on which a node sends the rest of a run a [Signal].
func (p Prefix) Signal(node, run string) string { return p.node(node, "signal/"+run) }

// Output is the topic of a node's [Outputs].
func (p Prefix) Output(node string) string { return p.node(node, "output") }

// Receipt is the topic on which a node takes a [Receipt].
func (p Prefix) Receipt(node string) string { return p.node(node, "receipt") }

// Round is the topic of a run's [Round].
func (p Prefix) Round(run string) string { return p.run(run, "round") }

// Node returns the node that a topic belongs to. A message never names its own
// sender, since only the topic is under the broker's rules.
func (p Prefix) Node(topic string) string {
	name, _, _ := strings.Cut(strings.TrimPrefix(topic, string(p)+"/v1/node/"), "/")
	return name
}

// A Topic is one that a transport adds, for messages of its own.
type Topic struct {
	Leaf string
	Way  Way
}

// A Way says who publishes on a [Topic], and who reads it.
type Way int

// The ways.
const (
	// NodeToController has a topic for each node in each run.
	NodeToController Way = iota
	// NodeToAll is the same, and the other nodes may read it too.
	NodeToAll
	// ControllerToNode has a topic for each node.
	ControllerToNode
	// ControllerToAll has a topic for each run.
	ControllerToAll
)

// Of gives a transport's topic in full. Its way decides which of node and run are in it.
func (p Prefix) Of(t Topic, node, run string) string {
	switch t.Way {
	case ControllerToNode:
		return p.node(node, t.Leaf)
	case ControllerToAll:
		return p.run(run, t.Leaf)
	}
	return p.node(node, t.Leaf+"/"+run)
}

// AgentWrites lists the filters under which a node's agent may publish, given the transports' topics.
func (p Prefix) AgentWrites(node string, added []Topic) []string {
	filters := []string{p.Presence(node), p.Answer(node), p.Report(node), p.Output(node), p.Signal(node, Any)}
	for _, t := range added {
		if t.Way == NodeToController || t.Way == NodeToAll {
			filters = append(filters, p.Of(t, node, Any))
		}
	}
	return filters
}

// AgentReads lists those to which it may subscribe. It reads what the others count and
// signal, since policies may run on the nodes, and never what they are told.
func (p Prefix) AgentReads(node string, added []Topic) []string {
	filters := []string{
		p.Presence(node),
		p.Command(node),
		p.Receipt(node),
		p.Round(Any),
		p.Report(Any),
		p.Signal(Any, Any),
	}
	for _, t := range added {
		switch t.Way {
		case ControllerToNode, ControllerToAll:
			filters = append(filters, p.Of(t, node, Any))
		case NodeToAll:
			filters = append(filters, p.Of(t, Any, Any))
		}
	}
	return filters
}
