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
	turns, turnLength = 21, 10 * time.Millisecond
)

// A job does its work so many times.
type job func(times int)

type jobs struct{ decode, batch, encode, recode job }

func main() {
	kernel, peer := rnc.Kernel(), "the fastest"
	if kernel == "avx2" {
		peer = "the AVX2"
	}
	fmt.Printf("rnc's %s kernel, and %s of ISA-L %s, in MB/s of payload on one core:\n\n", kernel, peer, isalVersion())
	fmt.Println("| Generation | Decode | Encode a batch | Encode one | Recode one |\n|---|---|---|---|---|")
	for _, payloads := range []int{32, 64, 128} {
		g := newGeneration(payloads)
		ours, theirs := rncJobs(g), isalJobs(g, kernel == "avx2")
		fmt.Printf("| %d | %s | %s | %s | %s |\n", payloads, race(ours.decode, theirs.decode, payloads), race(ours.batch, theirs.batch, payloads),
			race(ours.encode, theirs.encode, 1), race(ours.recode, theirs.recode, 1))
	}
	if fmt.Println(); kernel != "gfni-avx512" {
		return
	}
	// The kernel is chosen as a process starts.
	again := exec.Command(must(os.Executable()))
	again.Env, again.Stdout, again.Stderr = append(os.Environ(), "GODEBUG=cpu.avx512bw=off"), os.Stdout, os.Stderr
	check(again.Run())
}

// race gives the median speed of each, and their ratio.
func race(ours, theirs job, payloads int) string {
	var speeds [2][]float64
	times := [2]int{1, 1}
	for len(speeds[0]) < turns || len(speeds[1]) < turns {
		for i, work := range []job{ours, theirs} {
			start := time.Now()
			work(times[i])
			if took := time.Since(start); took < turnLength {
				times[i] *= 2
			} else {
				speeds[i] = append(speeds[i], float64(times[i]*payloads*payloadSize)/took.Seconds()/1e6)
			}
		}
	}
	a, b := median(speeds[0]), median(speeds[1])
	return fmt.Sprintf("%.0f / %.0f = **%.2f**", a, b, a/b)
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
