// Package experiments finds the experiment that a user names, and opens and
// concludes the results of its run.
package experiments

import (
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
)

//go:embed builtin/*.yaml
var builtins embed.FS

// Names lists the built-in experiments.
func Names() []string {
	entries, _ := builtins.ReadDir("builtin")
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = strings.TrimSuffix(entry.Name(), ".yaml")
	}
	return names
}

// Builtin returns the file of a built-in experiment.
func Builtin(name string) ([]byte, error) {
	text, err := builtins.ReadFile("builtin/" + name + ".yaml")
	if err != nil {
		return nil, errors.New(document.Unknown("built-in experiment", name, Names()))
	}
	return text, nil
}

// Describe returns the comment at the top of an experiment's file, on one line.
func Describe(text []byte) string {
	var words []string
	for line := range strings.Lines(string(text)) {
		comment, ok := strings.CutPrefix(line, "#")
		if !ok {
			break
		}
		words = append(words, strings.Fields(comment)...)
	}
	return strings.Join(words, " ")
}

// Load reads the file of that name, or failing that the built-in experiment.
func Load(name string, overrides ...string) (*spec.Experiment, error) {
	text, err := read(name)
	if err != nil {
		builtin, unknown := Builtin(name)
		switch {
		case unknown == nil:
			text = builtin
		case errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(name, `./\`):
			return nil, fmt.Errorf("no such file, and %w", unknown)
		default:
			return nil, err
		}
	}
	return spec.ParseFile(name, text, overrides...)
}

func read(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	// One byte more than the limit is enough to be refused.
	return io.ReadAll(io.LimitReader(file, document.MaxSize+1))
}
