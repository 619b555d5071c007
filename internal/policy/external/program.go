package external

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/airloop/airloop/allocator"
	"github.com/airloop/airloop/internal/host/process"
)

const (
	// exitGrace is how long a program has to end once its input is closed.
	exitGrace = time.Second
	// queuedLines is how many observations may wait to be written to a program.
	queuedLines = 64
)

// A Program reads observations on its standard input, and answers on its standard output.
// Its standard error is the caller's.
type Program struct {
	// Command is run without a shell, in the folder Dir.
	Command []string
	Dir     string
	// NotifyEnd has it sent the run's last observation, which older programs do not expect.
	NotifyEnd bool
}

// Start runs a program for one run. Cancelling the context ends any wait for it.
func Start(ctx context.Context, program Program, patience Patience) (*Policy, error) {
	c := &child{
		cmd:       process.Command(program.Command, program.Dir),
		name:      strings.Join(program.Command, " "),
		notifyEnd: program.NotifyEnd,
		input:     make(chan []byte, queuedLines),
		answers:   make(chan []byte),
		closing:   make(chan struct{}),
	}
	if err := c.start(); err != nil {
		return nil, fmt.Errorf("allocator: start %s: %w", c.name, err)
	}
	return &Policy{run: ctx, exchange: c, patience: patience}, nil
}

// A child is the exchange with a running program, over its pipes.
type child struct {
	cmd       *exec.Cmd
	name      string
	notifyEnd bool
	asked     bool

	input   chan []byte
	answers chan []byte // closed when the program has ended
	closing chan struct{}
	exitErr error // set before answers is closed
}

func (c *child) start() error {
	c.cmd.Stderr = os.Stderr
	stdin, err := c.cmd.StdinPipe()
	if err != nil {
		return err
	}
	stdout, err := c.cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := c.cmd.Start(); err != nil {
		return err
	}
	go c.write(stdin)
	go c.read(stdout)
	return nil
}

// write has its own goroutine, because a program that does not read blocks it.
// It ignores errors: if the program has ended, its output shows that.
func (c *child) write(stdin io.WriteCloser) {
	defer stdin.Close()
	for {
		select {
		case line := <-c.input:
			stdin.Write(append(line, '\n'))
		case <-c.closing:
			for len(c.input) > 0 {
				stdin.Write(append(<-c.input, '\n'))
			}
			return
		}
	}
}

// read passes on the program's lines until it ends.
func (c *child) read(stdout io.Reader) {
	defer close(c.answers)
	lines := bufio.NewScanner(stdout)
	lines.Buffer(nil, MaxAnswerBytes)
	for lines.Scan() {
		select {
		case c.answers <- []byte(strings.TrimSpace(lines.Text())):
		case <-c.closing:
		}
	}
	if lines.Err() != nil {
		process.Kill(c.cmd)
	}
	c.exitErr = errors.Join(lines.Err(), c.cmd.Wait())
}

func (c *child) ask(ctx context.Context, observation []byte, read answerReader) (allocator.Decision, error) {
	if c.asked {
		if err := c.checkSilent(); err != nil {
			return allocator.Decision{}, err
		}
	}
	c.asked = true
	line, err := c.roundTrip(ctx, observation)
	if err != nil {
		return allocator.Decision{}, err
	}
	decision, err := read(line)
	if err != nil {
		return allocator.Decision{}, fmt.Errorf("%s answered %.100q: %w", c.name, line, err)
	}
	return decision, nil
}

// roundTrip sends the program one line, and waits for one in return.
func (c *child) roundTrip(ctx context.Context, observation []byte) ([]byte, error) {
	c.send(observation)
	select {
	case line, open := <-c.answers:
		if !open {
			reason := cmp.Or(c.exitErr, errors.New("exit status 0"))
			return nil, fmt.Errorf("%s ended without answering (%v)", c.name, reason)
		}
		return line, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// checkSilent fails if the program has printed a line since its last answer.
func (c *child) checkSilent() error {
	select {
	case line, open := <-c.answers:
		if open {
			return fmt.Errorf("%s printed %.100q unasked: answer each observation with one line, "+
				"and print anything else to standard error", c.name, line)
		}
	default:
	}
	return nil
}

func (c *child) explainSilence(timeout time.Duration) error {
	return fmt.Errorf("%s did not answer in %v: does it flush its output after each line, "+
		"and is allocator.timeout long enough for it to load?", c.name, timeout)
}

func (c *child) tellLast(observation []byte) {
	if c.notifyEnd {
		c.send(observation)
	}
}

// send drops a line for a program that has left so many unread that its pipe is full.
func (c *child) send(line []byte) {
	select {
	case c.input <- line:
	default:
	}
}

func (c *child) close() {
	close(c.closing)
	c.awaitExit()
	process.Kill(c.cmd)
}

func (c *child) awaitExit() {
	deadline := time.After(exitGrace)
	for {
		select {
		case _, open := <-c.answers:
			if !open {
				return
			}
		case <-deadline:
			return
		}
	}
}
