// Package cli is what the two commands share: exit statuses, signals and the log.
package cli

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"unicode"

	"github.com/spf13/cobra"
)

// Exit statuses.
const (
	Done     = 0
	Failed   = 1
	BadInput = 2
)

// An exit is an error with the status that the process should end with.
type exit struct {
	error
	status int
}

func (e exit) Unwrap() error { return e.error }

// Bad marks an error as the fault of the arguments or of a file. Nil stays nil.
func Bad(err error) error {
	if err == nil {
		return nil
	}
	return exit{error: err, status: BadInput}
}

// errSaid is the error of a command that has nothing more to say than its exit status.
var errSaid = errors.New("")

// Status has the process end with that of a program that it ran.
func Status(status int) error {
	if status == Done {
		return nil
	}
	return exit{error: errSaid, status: status}
}

// IsBad reports whether an error was marked by Bad.
func IsBad(err error) bool {
	e, marked := errors.AsType[exit](err)
	return marked && e.status == BadInput
}

// Action adapts a command's work to cobra, so that its errors can be told from
// cobra's own, which are all about usage.
func Action(work func(*cobra.Command, []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		err := work(cmd, args)
		if _, marked := errors.AsType[exit](err); err != nil && !marked {
			return exit{error: err, status: Failed}
		}
		return err
	}
}

// Main runs a command and returns its exit status. Signals cancel its context, as [untilSignal] says.
func Main(root *cobra.Command) int {
	ctx := untilSignal()
	// A reader of the progress that has gone must not cut a run short.
	signal.Ignore(syscall.SIGPIPE)

	root.SilenceErrors = true
	root.SilenceUsage = true
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return Done
	}
	for line := range strings.Lines(strings.TrimSpace(err.Error())) {
		line = strings.TrimRight(line, "\n")
		if line != "" {
			fmt.Fprintf(os.Stderr, "%s: %s\n", root.Name(), Printable(line))
		}
	}
	if e, marked := errors.AsType[exit](err); marked {
		return e.status
	}
	fmt.Fprintf(os.Stderr, "See '%s --help'.\n", cmd.CommandPath())
	return BadInput
}

// Printable keeps other people's text from steering the terminal, or from reading backwards in it.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return ' '
		}
		return r
	}, text)
}

// PrintableLines is Printable for text that may have several lines.
func PrintableLines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = Printable(line)
	}
	return strings.Join(lines, "\n")
}

// One accepts a single argument, and says what it should be.
func One(what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("%s takes %s, and was given %d arguments", cmd.Name(), what, len(args))
		}
		return nil
	}
}

// Log returns a logger that writes to standard error.
func Log() *slog.Logger {
	return slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{ReplaceAttr: omitTimeZone}))
}

func omitTimeZone(_ []string, attr slog.Attr) slog.Attr {
	if attr.Key == slog.TimeKey {
		attr.Value = slog.StringValue(attr.Value.Time().Format("2006-01-02T15:04:05.000"))
	}
	return attr
}
