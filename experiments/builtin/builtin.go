// Package builtin holds the experiments that come with airloop. Each is a YAML file in this folder.
package builtin

import (
	"embed"
	"errors"
	"strings"

	"github.com/airloop/airloop/internal/text/document"
)

//go:embed *.yaml
var files embed.FS

const extension = ".yaml"

// Names lists the built-in experiments.
func Names() []string {
	entries, _ := files.ReadDir(".") // An embedded folder can always be read.
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = strings.TrimSuffix(entry.Name(), extension)
	}
	return names
}

// Text returns the file of a built-in experiment.
func Text(name string) ([]byte, error) {
	text, err := files.ReadFile(name + extension)
	if err != nil {
		return nil, errors.New(document.Unknown("built-in experiment", name, Names()))
	}
	return text, nil
}

// Description returns the comment at the top of a built-in experiment's file, on one line.
// It is empty if there is no such experiment.
func Description(name string) string {
	text, _ := Text(name)
	var words []string
	for line := range strings.Lines(string(text)) {
		comment, isComment := strings.CutPrefix(line, "#")
		if !isComment {
			break
		}
		words = append(words, strings.Fields(comment)...)
	}
	return strings.Join(words, " ")
}
