package netns

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"

	"github.com/airloop/airloop/internal/host/process"
)

// A program is one that a keeper has started. It implements [process.Running].
type program struct {
	keeper channel
	ended  chan struct{}
	// These are set before ended is closed. outlivedRun says that the keeper has gone, and so the kernel has killed the program.
	status      syscall.WaitStatus
	outlivedRun bool
}

// startProgram takes the connection over.
func startProgram(keeper channel, cmd *exec.Cmd, onTerminal bool) (*program, error) {
	if err := askToLaunch(keeper, cmd, onTerminal); err != nil {
		keeper.Close()
		return nil, err
	}
	p := &program{keeper: keeper, ended: make(chan struct{})}
	go p.follow()
	return p, nil
}

func askToLaunch(keeper channel, cmd *exec.Cmd, onTerminal bool) error {
	if cmd.Err != nil {
		return cmd.Err
	}
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer null.Close()
	stdin, _ := cmd.Stdin.(*os.File)
	stdout, _ := cmd.Stdout.(*os.File)
	stderr, _ := cmd.Stderr.(*os.File)
	var standard []syscall.Conn
	for _, file := range []*os.File{stdin, stdout, stderr} {
		file = cmp.Or(file, null)
		file.Fd() // This makes a pipe block, as programs expect.
		standard = append(standard, file)
	}
	here, _ := os.Getwd() // Without one, the program gets the keeper's.
	asked := launch{
		Path:       cmd.Path,
		Args:       cmd.Args,
		Env:        slices.DeleteFunc(cmd.Environ(), namesProxy),
		Dir:        cmp.Or(cmd.Dir, here),
		OnTerminal: onTerminal,
	}
	_, err = keeper.ask(request{Launch: &asked}, standard...)
	return err
}

// namesProxy finds settings such as http_proxy, which would send curl to a host that the node cannot reach.
func namesProxy(setting string) bool {
	name, _, _ := strings.Cut(setting, "=")
	return strings.HasSuffix(strings.ToLower(name), "_proxy")
}

func (p *program) follow() {
	defer p.keeper.Close()
	var told reply
	_, err := p.keeper.receive(&told)
	p.status = told.Status
	if err != nil {
		p.status = syscall.WaitStatus(syscall.SIGKILL)
		p.outlivedRun = true
	}
	close(p.ended)
	p.keeper.receive(&told) // The keeper hangs up after Kill.
}

func (p *program) Wait() process.Exit {
	<-p.ended
	if p.status.Signaled() {
		return process.Exit{Text: "signal: " + p.status.Signal().String()}
	}
	code := p.status.ExitStatus()
	return process.Exit{Text: fmt.Sprint("exit status ", code), Status: &code}
}

func (p *program) Interrupt() { p.signal(syscall.SIGINT) }

func (p *program) signal(signal syscall.Signal) { p.keeper.send(request{Signal: signal}) }

// Kill hangs up. That also happens if this process is killed, and the keeper then does the same.
func (p *program) Kill() { p.keeper.CloseWrite() }
