// Package external is an allocator in another program. That reads one JSON
// observation a line on its standard input, and answers each with one line.
package external

import (
	"bufio"
	"cmp"
	"encoding/json"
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
	maxAnswerBytes = 1 << 20
	// exitGrace is how long the program has to end once its input is closed.
	exitGrace = time.Second
)

// A Policy is a running program. Its standard error is the caller's.
type Policy struct {
	cmd     *exec.Cmd
	name    string
	timeout time.Duration // for each answer
	stdin   io.WriteCloser
	answers chan []byte // closed when the program has ended
	closing chan struct{}
	exitErr error // set before answers is closed
	// firstNodes are the nodes as they first were, before anyone could pin a setting.
	firstNodes []allocator.Node
}

// Start runs the command in a folder, without a shell.
func Start(command []string, dir string, timeout time.Duration) (*Policy, error) {
	p := &Policy{
		cmd:     process.Command(command, dir),
		name:    strings.Join(command, " "),
		timeout: timeout,
		answers: make(chan []byte),
		closing: make(chan struct{}),
	}
	if err := p.start(); err != nil {
		return nil, fmt.Errorf("allocator: start %s: %w", p.name, err)
	}
	return p, nil
}

func (p *Policy) start() (err error) {
	p.cmd.Stderr = os.Stderr
	p.stdin, err = p.cmd.StdinPipe()
	if err != nil {
		return err
	}
	stdout, err := p.cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := p.cmd.Start(); err != nil {
		return err
	}
	go p.read(stdout)
	return nil
}

// read passes on the program's lines until it ends.
func (p *Policy) read(stdout io.Reader) {
	defer close(p.answers)
	lines := bufio.NewScanner(stdout)
	lines.Buffer(nil, maxAnswerBytes)
	for lines.Scan() {
		select {
		case p.answers <- []byte(strings.TrimSpace(lines.Text())):
		case <-p.closing:
		}
	}
	if lines.Err() != nil {
		process.Kill(p.cmd)
	}
	p.exitErr = errors.Join(lines.Err(), p.cmd.Wait())
}

// Decide implements [allocator.Policy].
func (p *Policy) Decide(o *allocator.Observation) (allocator.Decision, error) {
	question, err := json.Marshal(describe(o))
	if err != nil {
		return allocator.Decision{}, err
	}
	if p.firstNodes == nil {
		p.firstNodes = o.Nodes
	} else if err := p.checkSilent(); err != nil {
		return allocator.Decision{}, err
	}
	line, err := p.ask(question)
	if err != nil {
		return allocator.Decision{}, err
	}
	decision, err := parse(line, o.Nodes, p.firstNodes)
	if err != nil {
		return allocator.Decision{}, fmt.Errorf("%s answered %.100q: %w", p.name, line, err)
	}
	return decision, nil
}

// ask sends the program one line, and waits for one in return.
func (p *Policy) ask(question []byte) ([]byte, error) {
	// A program that does not read would block the write. If it has ended, its output shows that.
	go p.stdin.Write(append(question, '\n'))
	select {
	case line, open := <-p.answers:
		if !open {
			reason := cmp.Or(p.exitErr, errors.New("exit status 0"))
			return nil, fmt.Errorf("%s ended without answering (%v)", p.name, reason)
		}
		return line, nil
	case <-time.After(p.timeout):
		return nil, fmt.Errorf("%s did not answer in %v: does it flush its output after each line, "+
			"and is allocator.timeout long enough for it to load?", p.name, p.timeout)
	}
}

// checkSilent fails if the program has printed a line since its last answer.
func (p *Policy) checkSilent() error {
	select {
	case line, open := <-p.answers:
		if open {
			return fmt.Errorf("%s printed %.100q unasked: answer each observation with one line, "+
				"and print anything else to standard error", p.name, line)
		}
	default:
	}
	return nil
}

// Close ends the program, and whatever it has started.
func (p *Policy) Close() error {
	close(p.closing)
	p.stdin.Close()
	p.awaitExit()
	process.Kill(p.cmd)
	return nil
}

func (p *Policy) awaitExit() {
	deadline := time.After(exitGrace)
	for {
		select {
		case _, open := <-p.answers:
			if !open {
				return
			}
		case <-deadline:
			return
		}
	}
}
