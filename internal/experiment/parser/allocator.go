package parser

import (
	"slices"
	"strings"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/registry"
)

// reportInterval is how often the nodes report in a run without an allocator.
const reportInterval = 250 * time.Millisecond

// The largest networks that the methods from the model take.
const (
	maxModelNodes = 20
	maxFlowNodes  = 8
)

var (
	methodType = schema.OneOf("method",
		spec.Broyden, spec.FirstGuess, spec.BroydenClassic, spec.FromModel, spec.FlowBased,
		spec.External, spec.Client, spec.NoAllocator)
	adjustableType = schema.OneOf("setting",
		setting.Power.Key, setting.Backoff.Key, setting.Rate.Key, setting.ContentionWindow.Key, setting.Channel.Key)
	// codedMethods serve nothing but the worst receiver of a coded flow.
	codedMethods = []spec.Method{spec.FirstGuess, spec.BroydenClassic, spec.FromModel, spec.FlowBased}
)

var allocatorKey = schema.Compound{
	Name: "allocator",
	Doc:  "The policy that sets the radios during the run. Without it, they keep their settings.",
	Shape: schema.Map(
		methodKey, adjustKey, objectiveKey, intervalKey, stepKey, transport.PlacementKey,
		policyCommandKey, timeoutKey, notifyEndKey,
		schema.When(
			schema.Is(methodKey.Name, schema.Words(string(spec.External))),
			schema.Gives(policyCommandKey.Name),
		),
		methodRules,
	),
}

// methodRules are those that [reader.checkMethod] checks without counting nodes.
var methodRules = schema.Group{
	schema.Never(
		schema.Says(transport.PlacementKey.Name, string(spec.AtNodes)),
		methodIs(spec.FromModel, spec.FlowBased, spec.External, spec.Client),
	),
	schema.Never(onlyForCodedFlows(), schema.Lists(adjustKey.Name, setting.ContentionWindow.Key, setting.Channel.Key)),
	schema.Never(onlyForCodedFlows(), schema.Says(objectiveKey.Name, string(allocator.Proportional), string(allocator.Total))),
	schema.Never(methodIs(spec.BroydenClassic), schema.Lists(adjustKey.Name, setting.Backoff.Key, setting.Rate.Key)),
	schema.Never(methodIs(spec.FromModel, spec.FlowBased), schema.Lists(adjustKey.Name, setting.Rate.Key)),
}

func methodIs(methods ...spec.Method) *schema.Shape {
	var words []string
	for _, method := range methods {
		words = append(words, string(method))
	}
	return schema.Says(methodKey.Name, words...)
}

// onlyForCodedFlows is the shape of an allocator that serves nothing else.
func onlyForCodedFlows() *schema.Shape {
	atNodes := schema.AllOf(schema.Says(transport.PlacementKey.Name, string(spec.AtNodes)), schema.Not(methodIs(spec.NoAllocator)))
	return schema.AnyOf(methodIs(codedMethods...), atNodes)
}

// allocatorNeedsFlows is the rule that such an allocator has a flow to work on.
func allocatorNeedsFlows() schema.Member {
	allocates := schema.Is(allocatorKey.Name, schema.AllOf(schema.Having(), onlyForCodedFlows()))
	return schema.When(allocates, hasFlowOf(allocatedTransports()))
}

// allocatedTransports are those whose flows the allocator works on.
func allocatedTransports() transport.Table {
	return registry.Transports.Where(func(d *transport.Descriptor) bool { return d.Allocated })
}

func allocatedFlows() string { return strings.Join(allocatedTransports().Names(), " and ") + " flows" }

// The allocator's keys.
var (
	methodKey = schema.Key[spec.Method]{
		Name:    "method",
		Doc:     "How the settings are chosen.",
		Type:    methodType,
		Default: string(spec.Broyden),
	}
	adjustKey = schema.Compound{
		Name:    "adjust",
		Doc:     "The settings that the allocator may change.",
		Shape:   schema.OneOrList(adjustableType.Shape, 1, schema.Unlimited),
		Default: setting.Power.Key,
	}
	objectiveKey = schema.Key[allocator.Objective]{
		Name: "objective",
		Doc: "What to make largest, over the receivers of flows and apps: the worst throughput, which is the default, " +
			"the geometric mean, or the total.",
		Type: schema.OneOf("objective", allocator.Worst, allocator.Proportional, allocator.Total),
	}
	intervalKey = schema.Key[time.Duration]{
		Name:    "interval",
		Doc:     "The length of a round.",
		Type:    schema.Between(schema.Duration, 10*time.Millisecond, time.Minute),
		Default: "150ms",
	}
	stepKey = schema.Key[float64]{
		Name: "step",
		Doc:  "The step in power of broyden-classic, which is by default 1dB.",
		Type: schema.Between(schema.Decibels, 0.01, 10),
	}
	policyCommandKey = schema.Compound{
		Name:  "command",
		Doc:   "The program of the external method, with its arguments. There is no shell.",
		Shape: commandShape,
	}
	timeoutKey = schema.Key[time.Duration]{
		Name: "timeout",
		Doc:  "How long another program may take to answer. By default that is 5s in real time, with no limit in virtual time.",
		Type: schema.Between(schema.Duration, 10*time.Millisecond, time.Hour),
	}
	notifyEndKey = schema.Key[bool]{
		Name: "notify_end",
		Doc:  "Whether the program of the external method is sent a last observation, which it does not answer.",
		Type: schema.Truth,
	}
)

func (r *reader) readAllocator(f *document.Field) {
	a := &r.Allocator
	if !f.Given() {
		*a = spec.Allocator{Method: spec.NoAllocator, Interval: reportInterval}
		return
	}
	a.Method = methodKey.Get(f)
	readAdjusted(adjustKey.In(f), a)
	a.Objective = objectiveKey.Get(f)
	a.Interval = intervalKey.Get(f)
	if a.Method != spec.NoAllocator && r.Duration > 0 && a.Interval >= r.Duration {
		intervalKey.Fail(f, "the run ends after %v, before the first round does", r.Duration)
	}
	step := stepKey
	if a.Method == spec.BroydenClassic {
		step = step.Or("1dB")
	}
	a.Step = step.Get(f)
	a.Placement = transport.PlacementKey.Get(f)
	readExternal(f, a)
	r.checkMethod(f)
	f.Close()

	if a.Method == spec.NoAllocator {
		a.AdjustPower = false
		a.AdjustBackoff = false
		a.AdjustRate = false
		a.AdjustWindow = false
		a.AdjustChannel = false
	}
}

// checkAllocator holds the allocator against the rest of the file.
func (r *reader) checkAllocator(f *document.Field) {
	a := r.Allocator
	if a.Method == spec.NoAllocator || f.Err() != nil {
		return
	}
	hasChannels := func(node spec.Node) bool { return node.Radio.Channels != nil }
	if a.AdjustChannel && !slices.ContainsFunc(r.Nodes, hasChannels) {
		adjustKey.Fail(f, "there is no channel to choose from: give radio.channels, such as [1, 6, 11]")
	}
	if a.Placement != spec.AtNodes && !slices.Contains(codedMethods, a.Method) {
		return
	}
	which := "method " + string(a.Method)
	if a.Placement == spec.AtNodes {
		which = "an allocator on the nodes"
	}
	switch {
	case !r.HasAllocatedFlow():
		f.Fail("%s works on %s, and there is none", which, allocatedFlows())
	case a.AdjustWindow || a.AdjustChannel:
		adjustKey.Fail(f, "%s adjusts neither cw nor channel", which)
	case a.Goal() != allocator.Worst, r.Managed():
		objectiveKey.Fail(f, "%s serves only the worst receiver of %s", which, allocatedFlows())
	}
}

func readAdjusted(f *document.Field, a *spec.Allocator) {
	items := f.Items()
	if len(items) == 0 {
		f.Fail("name a setting to adjust, or use method: none")
	}
	for _, item := range items {
		switch adjustableType.Get(item) {
		case setting.Power.Key:
			a.AdjustPower = true
		case setting.Backoff.Key:
			a.AdjustBackoff = true
		case setting.Rate.Key:
			a.AdjustRate = true
		case setting.ContentionWindow.Key:
			a.AdjustWindow = true
		case setting.Channel.Key:
			a.AdjustChannel = true
		}
	}
}

// readExternal reads the keys of a policy that is another program.
func readExternal(f *document.Field, a *spec.Allocator) {
	command := policyCommandKey
	command.Required = a.Method == spec.External
	a.Command = readCommand(command.In(f), "[python3, policy.py]")
	a.Timeout = timeoutKey.Get(f)
	a.NotifyEnd = notifyEndKey.Get(f)
}

// checkMethod refuses what the chosen method cannot do.
func (r *reader) checkMethod(f *document.Field) {
	a := r.Allocator
	runsOnNodes := a.Method.Searches() || a.Method == spec.BroydenClassic || a.Method == spec.NoAllocator
	switch {
	case a.Placement == spec.AtNodes && !runsOnNodes:
		transport.PlacementKey.Fail(f, "only broyden and broyden-classic run on the nodes")
	case a.Method == spec.FromModel && len(r.Nodes) > maxModelNodes,
		a.Method == spec.FlowBased && len(r.Nodes) > maxFlowNodes:
		methodKey.Fail(f, "model takes at most %d nodes, and flow %d", maxModelNodes, maxFlowNodes)
	case a.Method == spec.BroydenClassic && (a.AdjustBackoff || a.AdjustRate):
		methodKey.Fail(f, "broyden-classic adjusts only power")
	case a.AdjustRate && (a.Method == spec.FromModel || a.Method == spec.FlowBased):
		methodKey.Fail(f, "%s adjusts only power and backoff", a.Method)
	case a.AdjustRate && a.Method.Searches() && len(r.Nodes) > spec.MaxMeasuredNodes:
		adjustKey.Fail(f, "bit rates are chosen by measured links, and %s", spec.TooManyToMeasure)
	}
}
