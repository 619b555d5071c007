package parser

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
)

// shellCharacters mean something to a shell, so whoever writes one among plain words expects a shell.
const shellCharacters = "|&;<>\"'$`"

// commandShape is what [readCommand] takes.
var commandShape = schema.Named("command", schema.AnyOf(
	schema.TextMatching(`^\s*[^\s`+shellCharacters+`][^`+shellCharacters+`]*$`),
	schema.AllOf(
		schema.List(schema.Text.Shape, 1, schema.Unlimited),
		&schema.Shape{FirstItems: []*schema.Shape{schema.TextMatching(`\S`)}},
	),
))

// readCommand takes a list, or plain words. There is no shell.
func readCommand(f *document.Field, example string) []string {
	var words []string
	if f.Kind() == document.Scalar {
		line := schema.Text.Get(f)
		if strings.ContainsAny(line, shellCharacters) {
			f.Fail("there is no shell to read quotes, pipes and the like: give a list of arguments, as in %s", example)
		}
		words = strings.Fields(line)
	} else {
		words = readArguments(f)
	}
	if f.Given() && (len(words) == 0 || words[0] == "") && f.Err() == nil {
		f.Fail("name a program, as in %s", example)
	}
	return words
}

func readArguments(f *document.Field) (arguments []string) {
	for _, item := range f.Items() {
		if item.Kind() == document.Map {
			item.Fail(`put an argument with braces in quotes, as in "{address:node2}"`)
			continue
		}
		arguments = append(arguments, schema.Text.Get(item))
	}
	return arguments
}

// placeholder finds {name}, {index} and {address}, each of which may name a node after a colon.
var placeholder = regexp.MustCompile(`\{(name|index|address)(?::([^{}]+))?\}`)

// fillIn replaces the placeholders in one node's command.
func (r *reader) fillIn(f *document.Field, words []string, self int) (filled []string) {
	replace := func(text string) string { return r.placeholderValue(f, text, self) }
	for _, word := range words {
		filled = append(filled, placeholder.ReplaceAllStringFunc(word, replace))
	}
	return filled
}

func (r *reader) placeholderValue(f *document.Field, text string, self int) string {
	parts := placeholder.FindStringSubmatch(text)
	property, otherNode := parts[1], parts[2]
	node := self
	if otherNode != "" {
		nodes, _ := r.resolve(member{name: otherNode, field: f})
		if len(nodes) > 1 {
			f.Fail("%s is more than one node", otherNode)
		}
		if len(nodes) > 0 {
			node = nodes[0]
		}
	}
	switch property {
	case "name":
		return r.names[node]
	case "index":
		return strconv.Itoa(node + 1)
	}
	if address := r.Nodes[node].Radio.Network.Address; address.IsValid() {
		return address.Addr().String()
	}
	if f.Err() == nil {
		f.Fail("%s has no address: give its radio a mode and an address", r.names[node])
	}
	return text
}

// bracedWord finds what has the form of a placeholder.
var bracedWord = regexp.MustCompile(`\{(\w+)(:[^{}]+)?\}`)

// remarkOnSlips does not refuse a near miss of a placeholder, since other braces are the program's own.
func (r *reader) remarkOnSlips(app string, words []string) {
	known := []string{"name", "index", "address", "interface"}
	for _, parts := range bracedWord.FindAllStringSubmatch(strings.Join(words, " "), -1) {
		written, property, otherNode := parts[0], parts[1], parts[2]
		if meant := document.Nearest(property, known); meant != "" && meant != property {
			r.remark("app %s gets %s as it is written; did you mean {%s%s}?", app, written, meant, otherNode)
		}
	}
}
