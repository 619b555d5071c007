package runner

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/airloop/airloop/experiments/builtin"

	"github.com/airloop/airloop/internal/experiment/parser"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/yamldoc"
)

// Load reads the file of that name, or failing that the built-in experiment.
func Load(name string, overrides ...string) (*spec.Experiment, error) {
	text, err := read(name)
	if err != nil {
		builtinText, unknown := builtin.Text(name)
		switch {
		case unknown == nil:
			text = builtinText
		case errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(name, `./\`):
			return nil, fmt.Errorf("no such file, and %w", unknown)
		default:
			return nil, err
		}
	}
	return parser.ParseFile(name, text, overrides...)
}

func read(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	// One byte more than the limit is enough to be refused.
	return io.ReadAll(io.LimitReader(file, yamldoc.MaxSize+1))
}
