// Package protocol is everything that the controller and the agents say to each
// other: MQTT topics, JSON messages, and the header of a frame on the air.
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

// Backlog is the topic of a node's [Backlog] in a run.
func (p Prefix) Backlog(node, run string) string { return p.node(node, "backlog/"+run) }

// Schedule is the topic on which a node takes a [Schedule].
func (p Prefix) Schedule(node string) string { return p.node(node, "schedule") }

// Bid is the topic of a node's [Bid] in a run.
func (p Prefix) Bid(node, run string) string { return p.node(node, "bid/"+run) }

// Slot is the topic of a run's [Slot].
func (p Prefix) Slot(run string) string { return string(p) + "/v1/run/" + run + "/slot" }

// Whereabouts is the topic of a node's [Whereabouts] in a run.
func (p Prefix) Whereabouts(node, run string) string { return p.node(node, "whereabouts/"+run) }

// Directory is the topic of a run's [Directory].
func (p Prefix) Directory(run string) string { return string(p) + "/v1/run/" + run + "/directory" }

// Output is the topic of a node's [Outputs].
func (p Prefix) Output(node string) string { return p.node(node, "output") }

// Receipt is the topic on which a node takes a [Receipt].
func (p Prefix) Receipt(node string) string { return p.node(node, "receipt") }

// Round is the topic of a run's [Round].
func (p Prefix) Round(run string) string { return string(p) + "/v1/run/" + run + "/round" }

// Node returns the node that a topic belongs to. A message never names its own
// sender, since only the topic is under the broker's rules.
func (p Prefix) Node(topic string) string {
	name, _, _ := strings.Cut(strings.TrimPrefix(topic, string(p)+"/v1/node/"), "/")
	return name
}

// AgentWrites lists the filters under which a node's agent may publish.
func (p Prefix) AgentWrites(node string) []string {
	return []string{p.Presence(node), p.Answer(node), p.Report(node), p.Output(node), p.Signal(node, Any), p.Backlog(node, Any), p.Bid(node, Any), p.Whereabouts(node, Any)}
}

// AgentReads lists those to which it may subscribe. It reads what the others count and
// signal, since policies may run on the nodes, and never what they are told.
func (p Prefix) AgentReads(node string) []string {
	return []string{p.Presence(node), p.Command(node), p.Schedule(node), p.Receipt(node), p.Round(Any), p.Slot(Any), p.Directory(Any), p.Report(Any), p.Signal(Any, Any), p.Backlog(Any, Any)}
}
