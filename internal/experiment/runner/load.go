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
	text, err := find(name)
	if err != nil {
		return nil, err
	}
	return parser.ParseFile(name, text, overrides...)
}

func find(name string) ([]byte, error) {
	text, fileErr := readFile(name, yamldoc.MaxSize)
	if fileErr == nil {
		return text, nil
	}
	text, builtinErr := builtin.Text(name)
	if builtinErr == nil {
		return text, nil
	}
	looksLikePath := strings.ContainsAny(name, `./\`)
	if errors.Is(fileErr, fs.ErrNotExist) && !looksLikePath {
		return nil, fmt.Errorf("no such file, and %w", builtinErr)
	}
	return nil, fileErr
}

func readFile(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	// One byte more than the limit is enough to be refused.
	return io.ReadAll(io.LimitReader(file, limit+1))
}
