// Limits tries each limit of docs/experiment.md at nine tenths, under a hard cap on memory. It needs Linux.
package main

import (
	"bufio"
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const (
	megabyte = 1_000_000
	// usualCap is the memory that a case may take, unless it has a cap of its own.
	usualCap = 1000 * megabyte
	// patience is how long one command may take.
	patience = 3 * time.Minute
)

func main() {
	bin := flag.String("bin", "bin", "the `folder` that make build has filled")
	keep := flag.String("keep", "", "write the inputs to this `folder`, and leave them there")
	flag.Parse()
	airloop, err := filepath.Abs(filepath.Join(*bin, "airloop"))
	check(err)

	fmt.Println("| Input | Cap | `check` | `run --virtual` | `report` |\n|---|---|---|---|---|")
	passed := true
	for i, c := range cases {
		if !strings.Contains(c.name, flag.Arg(0)) {
			continue
		}
		folder := filepath.Join(*keep, strconv.Itoa(i))
		if *keep == "" {
			folder, err = os.MkdirTemp("", "airloop-limits-")
			check(err)
		}
		passed = c.try(airloop, folder) && passed
		if *keep == "" {
			check(os.RemoveAll(folder))
		}
	}
	if !passed {
		os.Exit(1)
	}
}

// try prints the case's row, and reports whether all its commands ended well.
func (c limitCase) try(airloop, folder string) bool {
	check(os.MkdirAll(folder, 0o777))
	check(os.RemoveAll(filepath.Join(folder, "out")))
	write(filepath.Join(folder, "e.yaml"), c.experiment)
	if c.input != nil {
		write(filepath.Join(folder, "input"), c.input)
	}
	if c.cap == 0 {
		c.cap = usualCap
	}
	commands := [][]string{{"check", "e.yaml"}}
	if !c.onlyChecked {
		commands = append(commands, []string{"run", "e.yaml", "--virtual", "--out", "out"}, []string{"report", "out"})
	}

	fmt.Printf("| %s | %d MB |", c.name, c.cap/megabyte)
	defer fmt.Println()
	for _, args := range commands {
		cost, err := c.measure(airloop, folder, args)
		if err != nil {
			fmt.Printf(" failed: %v |", err)
			return false
		}
		fmt.Printf(" %s |", cost)
	}
	fmt.Print(strings.Repeat(" |", 3-len(commands)))
	return true
}

// measure runs a command that the kernel denies any memory beyond the cap.
func (c limitCase) measure(airloop, folder string, args []string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	const capped = `ulimit -d "$0" && exec "$@"`
	cmd := exec.CommandContext(ctx, "sh", append([]string{"-c", capped, strconv.Itoa(c.cap / 1024), airloop}, args...)...)
	cmd.Dir = folder
	cmd.Env = append(os.Environ(), "AIRLOOP_HOME="+filepath.Join(folder, "home"))
	var complaints strings.Builder
	cmd.Stderr = &complaints
	began := time.Now()
	if err := cmd.Run(); err != nil {
		return "", fmt.Errorf("%w: %.200q", err, complaints.String())
	}
	peak := cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss * 1024
	return fmt.Sprintf("%d MB, %.1f s", peak/megabyte, time.Since(began).Seconds()), nil
}

// A writer counts the bytes of a file that is being made.
type writer struct {
	to   *bufio.Writer
	size int
}

func (w *writer) line(format string, args ...any) {
	written, err := fmt.Fprintf(w.to, format+"\n", args...)
	check(err)
	w.size += written
}

func write(path string, fill func(*writer)) {
	file, err := os.Create(path)
	check(err)
	w := &writer{to: bufio.NewWriter(file)}
	fill(w)
	check(w.to.Flush())
	check(file.Close())
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
