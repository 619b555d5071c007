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
	maxAnswer = 1 << 20
	// parting is how long the program has to end once its input is closed.
	parting = time.Second
)

// A Policy is a running program. Its standard error is the caller's.
type Policy struct {
	cmd     *exec.Cmd
	name    string
	timeout time.Duration
	in      io.WriteCloser
	answers chan []byte // closed when it has ended
	quit    chan struct{}
	ended   error
	// offered are the nodes as they first were, before anyone could pin one.
	offered []allocator.Node
}

// Start runs the command in a folder, without a shell.
func Start(command []string, dir string, timeout time.Duration) (*Policy, error) {
	p := &Policy{cmd: process.Command(command, dir), name: strings.Join(command, " "), timeout: timeout, answers: make(chan []byte), quit: make(chan struct{})}
	p.cmd.Stderr = os.Stderr
	in, inErr := p.cmd.StdinPipe()
	out, outErr := p.cmd.StdoutPipe()
	err := errors.Join(inErr, outErr)
	if err == nil {
		err = p.cmd.Start()
	}
	if err != nil {
		return nil, fmt.Errorf("allocator: start %s: %w", p.name, err)
	}
	p.in = in
	go p.read(out)
	return p, nil
}

func (p *Policy) read(out io.Reader) {
	defer close(p.answers)
	lines := bufio.NewScanner(out)
	lines.Buffer(nil, maxAnswer)
	for lines.Scan() {
		select {
		case p.answers <- []byte(strings.TrimSpace(lines.Text())):
		case <-p.quit:
		}
	}
	if lines.Err() != nil {
		process.Kill(p.cmd)
	}
	p.ended = errors.Join(lines.Err(), p.cmd.Wait())
}

// Decide implements [allocator.Policy].
func (p *Policy) Decide(o *allocator.Observation) (allocator.Decision, error) {
	line, err := json.Marshal(describe(o))
	if err != nil {
		return allocator.Decision{}, err
	}
	if p.offered == nil {
		p.offered = o.Nodes
	} else if extra, waiting := p.unasked(); waiting {
		return allocator.Decision{}, fmt.Errorf("%s printed %.100q unasked: answer each observation with one line, and print anything else to standard error", p.name, extra)
	}
	// A program that does not read would block the write. One that has ended is told by its output.
	go p.in.Write(append(line, '\n'))
	select {
	case answer, open := <-p.answers:
		if !open {
			return allocator.Decision{}, fmt.Errorf("%s ended without answering (%v)", p.name, cmp.Or(p.ended, errors.New("exit status 0")))
		}
		decision, err := parse(answer, o, p.offered)
		if err != nil {
			err = fmt.Errorf("%s answered %.100q: %w", p.name, answer, err)
		}
		return decision, err
	case <-time.After(p.timeout):
		return allocator.Decision{}, fmt.Errorf("%s did not answer in %v: does it flush its output after each line, and is allocator.timeout long enough for it to load?", p.name, p.timeout)
	}
}

func (p *Policy) unasked() (line []byte, waiting bool) {
	select {
	case line, waiting = <-p.answers:
	default:
	}
	return line, waiting
}

// Close ends the program, and whatever it has started.
func (p *Policy) Close() error {
	close(p.quit)
	p.in.Close()
	for limit := time.After(parting); ; {
		select {
		case _, open := <-p.answers:
			if open {
				continue
			}
		case <-limit:
		}
		process.Kill(p.cmd)
		return nil
	}
}
