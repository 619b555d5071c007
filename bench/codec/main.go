// Codec times package rnc beside Intel ISA-L, on amd64. It is a module of its own, so
// that airloop needs no cgo.
package main

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"time"

	"github.com/airloop/airloop/rnc"
)

const (
	payloadSize = 1400
	// The two take turns, so that a noisy spell falls on both.
	turns      = 21
	turnLength = 10 * time.Millisecond
)

// A job does its work so many times.
type job func(times int)

type jobs struct{ decode, batch, encode, recode job }

func main() {
	kernel := rnc.Kernel()
	peer := "the fastest"
	if kernel == "avx2" {
		peer = "the AVX2"
	}
	fmt.Printf("rnc's %s kernel, and %s of ISA-L %s, in MB/s of payload on one core:\n\n", kernel, peer, isalVersion())
	fmt.Println("| Generation | Decode | Encode a batch | Encode one | Recode one |\n|---|---|---|---|---|")
	for _, payloads := range []int{32, 64, 128} {
		g := newGeneration(payloads)
		ours := rncJobs(g)
		theirs := isalJobs(g, kernel == "avx2")
		fmt.Printf("| %d | %s | %s | %s | %s |\n", payloads,
			compare(ours.decode, theirs.decode, payloads),
			compare(ours.batch, theirs.batch, payloads),
			compare(ours.encode, theirs.encode, 1),
			compare(ours.recode, theirs.recode, 1))
	}
	fmt.Println()
	if kernel != "gfni-avx512" {
		return
	}
	// The kernel is chosen as a process starts.
	again := exec.Command(must(os.Executable()))
	again.Env = append(os.Environ(), "GODEBUG=cpu.avx512bw=off")
	again.Stdout = os.Stdout
	again.Stderr = os.Stderr
	check(again.Run())
}

// A meter collects the speeds of one job.
type meter struct {
	work   job
	times  int       // how often the work is repeated in a turn
	speeds []float64 // MB/s of payload
}

// takeTurn times the job once. A turn that was too short does not count, and makes the next twice as long.
func (m *meter) takeTurn(payloads int) {
	start := time.Now()
	m.work(m.times)
	took := time.Since(start)
	if took < turnLength {
		m.times *= 2
		return
	}
	m.speeds = append(m.speeds, float64(m.times*payloads*payloadSize)/took.Seconds()/1e6)
}

// compare gives the median speed of each job, and their ratio.
func compare(ourJob, theirJob job, payloads int) string {
	ours := meter{work: ourJob, times: 1}
	theirs := meter{work: theirJob, times: 1}
	for len(ours.speeds) < turns || len(theirs.speeds) < turns {
		ours.takeTurn(payloads)
		theirs.takeTurn(payloads)
	}
	ourSpeed, theirSpeed := median(ours.speeds), median(theirs.speeds)
	return fmt.Sprintf("%.0f / %.0f = **%.2f**", ourSpeed, theirSpeed, ourSpeed/theirSpeed)
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
