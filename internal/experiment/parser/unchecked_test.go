package parser

import (
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/text/document"
)

// The schema leaves three kinds of check to the parser, which docs/experiment.md lists.
// These are phrases of the parser's complaints of each kind.
var (
	// What a name, an address or a path stands for, and the finer points of its spelling.
	aboutNames = []string{
		"unknown node", "unknown flow", "unknown app", "unknown swept key", "expected one node", "expected two nodes", "more than one node",
		"is named twice", "this name is taken", "has this name too", "must be named", "would be called",
		"names start with", "ends in a dot", "a name is empty", "expected a host for each", "would both be",
		"is not an earlier chunked flow", "is not an IP address", "expected an IPv4 address", "has no room for all",
		"is not a file", "no such file", "cannot find the", "has no position for", "it has no links of",
		"it gives signals", "gives no capacity",
		// A passphrase may be written as a number, whose length a schema cannot see.
		"a passphrase is one line",
	}
	// The limits of a value that is written as text, as every quantity with a unit is.
	aboutLimits = []string{
		"is outside the range", "must be above zero", "is not between 0 and 1", "whole number", "a wire carries",
		"is not an 802.11a/g bit rate", "no 20 MHz channel", "radios hold windows", "reads version",
	}
	// Rules that compare values, or that follow names from one part of the file to another.
	aboutRules = []string{
		// What a node, a receiver or a flow has once all that it inherits is put together.
		"go with a mode", "takes no contention window", "has no address", "get one rate", "needs the schedule",
		"is not allowed in", "this goes with file", "a survey has the shadowing",
		"needs standard n or ac", "is a rate of 802.11a/g", "use standard ac", "only at 5 GHz", "is in no channel of",
		"with streams:", "need a network", "medium.model wifi", "needs acknowledgements", "a passphrase goes with",
		"mode ap and station do not allow", "calibration needs broadcasts",
		// Times, ranges and sizes that must fit each other.
		"is not before the end", "is not after", "the run ends after", "too late", "impossible range",
		"outside power_range", "outside backoff_range", "leaves out the starting power", "offers only", "has room for",
		"come to more than", "with their repetitions", "in one unit", "never lead from", "a sweep may have",
		"listed twice", "swept twice", "on the same node",
		// The nodes, links and wires that a flow, a medium or an event needs.
		"to itself", "there is no wire", "no wires or links lead", "shared ssid lead",
		"a path starts", "a path ends", "must make a tree",
		"is the source", "no receiver but the source", "every receiver is a source", "has one receiver",
		"goes over the air", "needs a position", "can move only if", "uses no radio", "it lists none",
		"none of this event's nodes", `unknown key "radios"`,
		// What an allocator can do.
		"takes at most", "use relays: all", "all forwarded alike",
	}
)

// isLeftToTheParser reports whether a problem is one that the schema is not meant to find.
func isLeftToTheParser(problem document.Problem, made change) bool {
	mentions := func(phrase string) bool { return strings.Contains(problem.Message, phrase) }
	if made.key == setting.Country.Key && made.value == 0.0 {
		return true // a validator cannot tell 0 from the world's code, 00
	}
	_, isNumber := made.value.(float64)
	isAboutThatNumber := isNumber && strings.HasSuffix("."+problem.Path, "."+made.key)
	if slices.ContainsFunc(aboutLimits, mentions) {
		return !isAboutThatNumber
	}
	return slices.ContainsFunc(aboutNames, mentions) || slices.ContainsFunc(aboutRules, mentions)
}
