package netns

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// Run runs a command in one of the host's nodes, with this process's standard files and signals.
// It returns the exit status as a shell would give it.
func (h Host) Run(node string, cmd *exec.Cmd) (int, error) {
	keeper, err := h.enter(node)
	if err != nil {
		return 0, err
	}
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	interactive := isInForeground(os.Stdin) && isInForeground(os.Stdout) && isInForeground(os.Stderr)
	if interactive {
		terminal, err := openTerminal()
		if err != nil {
			keeper.Close()
			return 0, fmt.Errorf("open a terminal: %w", err)
		}
		defer terminal.close()
		cmd.Stdin, cmd.Stdout, cmd.Stderr = terminal.inner, terminal.inner, terminal.inner
	}

	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM, syscall.SIGQUIT)
	if !signal.Ignored(syscall.SIGHUP) {
		signal.Notify(signals, syscall.SIGHUP)
	}
	defer signal.Stop(signals)
	p, err := startProgram(keeper, cmd, interactive)
	if err != nil {
		return 0, err
	}
	defer p.Kill()
	for {
		select {
		case caught := <-signals:
			p.signal(caught.(syscall.Signal))
		case <-p.ended:
			return p.shellStatus()
		}
	}
}

func (p *program) shellStatus() (int, error) {
	const bySignal = 128
	switch {
	case p.outlivedRun:
		return 0, ErrEnded
	case p.status.Signaled():
		return bySignal + int(p.status.Signal()), nil
	}
	return p.status.ExitStatus(), nil
}

// isInForeground reports whether a file is this process's terminal, and no other job has that.
func isInForeground(file *os.File) bool {
	group, err := unix.IoctlGetInt(int(file.Fd()), unix.TIOCGPGRP)
	return err == nil && group == unix.Getpgrp()
}

// A terminal stands between the user's and a program in a node, so that a shell there has job control.
type terminal struct {
	outer, inner *os.File
	before       *term.State // of the user's
	resized      chan os.Signal
	drained      chan struct{}
}

func openTerminal() (*terminal, error) {
	outer, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		return nil, err
	}
	t := &terminal{outer: outer, resized: make(chan os.Signal, 1), drained: make(chan struct{})}
	t.inner, err = openInner(outer)
	if err == nil {
		t.before, err = term.MakeRaw(unix.Stdin)
	}
	if err != nil {
		closeAll([]*os.File{outer, t.inner})
		return nil, err
	}
	t.copySize()
	signal.Notify(t.resized, syscall.SIGWINCH)
	go func() {
		for range t.resized {
			t.copySize()
		}
	}()
	go io.Copy(outer, os.Stdin)
	go func() {
		io.Copy(os.Stdout, outer)
		close(t.drained)
	}()
	return t, nil
}

func openInner(outer *os.File) (*os.File, error) {
	if err := unix.IoctlSetPointerInt(int(outer.Fd()), unix.TIOCSPTLCK, 0); err != nil {
		return nil, err
	}
	number, err := unix.IoctlGetInt(int(outer.Fd()), unix.TIOCGPTN)
	if err != nil {
		return nil, err
	}
	return os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
}

func (t *terminal) copySize() {
	if size, err := unix.IoctlGetWinsize(unix.Stdin, unix.TIOCGWINSZ); err == nil {
		_ = unix.IoctlSetWinsize(int(t.outer.Fd()), unix.TIOCSWINSZ, size)
	}
}

// close shows the program's last output, but does not wait for a daemon that has kept the terminal.
func (t *terminal) close() {
	const patience = 500 * time.Millisecond
	signal.Stop(t.resized)
	close(t.resized)
	t.inner.Close()
	select {
	case <-t.drained:
	case <-time.After(patience):
	}
	_ = term.Restore(unix.Stdin, t.before)
}
