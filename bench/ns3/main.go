// Ns3 runs the same 802.11 scenarios in ns-3 and on the wifi medium, and prints the table of docs/media.md.
// With -speed it prints how long both take instead, for docs/performance.md.
// It needs the programs that `make bench-ns3` and `make bench-medium` build.
package main

import (
	"flag"
	"fmt"
	"log"
	"math"
	"os/exec"
	"slices"
	"strings"
)

// tolerancePercent is the difference beyond which the manual must give a cause.
const tolerancePercent = 10

type options struct {
	bin   string
	cache string
	seed  int
}

func main() {
	log.SetFlags(0)
	var o options
	flag.StringVar(&o.bin, "bin", "bin", "the `folder` with airloop and tools/ns3-scenario")
	flag.StringVar(&o.cache, "cache", "", "an existing `folder` that keeps ns-3's figures; empty it after a change to peer/")
	flag.IntVar(&o.seed, "seed", 1, "the seed of both simulators")
	only := flag.String("only", "", "take just the scenarios with this `text` in their names")
	show := flag.Bool("show", false, "print what each simulator is given, and run nothing")
	speed := flag.Bool("speed", false, "compare the simulators' CPU time")
	flag.Parse()

	if *speed {
		if err := printSpeeds(*only, o); err != nil {
			log.Fatal(err)
		}
		return
	}
	chosen := slices.DeleteFunc(scenarios, func(s scenario) bool { return !strings.Contains(s.name, *only) })
	if len(chosen) == 0 {
		log.Fatalf("no scenario has %q in its name", *only)
	}
	act := printTable
	if *show {
		act = printInputs
	}
	if err := act(chosen, o); err != nil {
		log.Fatal(err)
	}
}

func printTable(chosen []scenario, o options) error {
	fmt.Println("| Scenario | ns-3 | airloop | Difference |")
	fmt.Println("|---|--:|--:|--:|")
	agreeing := 0
	for _, s := range chosen {
		theirs, err := runNS3(s, o)
		if err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
		ours, err := runAirloop(s, o)
		if err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
		percent := 100 * (ours/theirs - 1)
		difference := fmt.Sprintf("%+.1f%%", percent)
		if math.Abs(percent) <= tolerancePercent {
			agreeing++
		} else {
			difference = "**" + difference + "**"
		}
		fmt.Printf("| %s | %.0f | %.0f | %s |\n", s.name, theirs, ours, difference)
	}
	fmt.Printf("\n%d of %d are within %d%%.\n", agreeing, len(chosen), tolerancePercent)
	return nil
}

func printInputs(chosen []scenario, o options) error {
	for _, s := range chosen {
		file, err := s.experiment(o.seed)
		if err != nil {
			return err
		}
		fmt.Printf("# %s\n\n%s\n%s\n", s.name, file, s.peerInput(o.seed))
	}
	return nil
}

// output runs a program. If that fails, the error has what the program said.
func output(command *exec.Cmd) ([]byte, error) {
	var complaint strings.Builder
	command.Stderr = &complaint
	out, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("run %s: %w\n%s", command.Path, err, complaint.String())
	}
	return out, nil
}
