package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/pflag"

	"github.com/airloop/airloop/internal/host/udp"
)

// UDPFlag is where flows may take datagrams in and hand them on.
type UDPFlag struct{ texts []string }

// Add declares the flag, and says what holds without it.
func (f *UDPFlag) Add(flags *pflag.FlagSet, otherwise string) {
	flags.StringSliceVar(&f.texts, "allow-udp", nil,
		"let udp_in and udp_out use `ADDR`: an IP, IP:port or network; may be repeated (default: "+otherwise+")")
}

// Texts returns the addresses as they were given.
func (f *UDPFlag) Texts() []string { return f.texts }

// Rules returns those given, or nil.
func (f *UDPFlag) Rules() ([]udp.Rule, error) {
	rules, err := udp.ParseRules(f.texts)
	if err != nil {
		return nil, Bad(fmt.Errorf("--allow-udp: %w", err))
	}
	return rules, nil
}

// AddAllowApp declares the flag that lists the programs which apps may run.
func AddAllowApp(flags *pflag.FlagSet, programs *[]string) {
	flags.StringSliceVar(programs, "allow-app", nil,
		"let apps run this `PROGRAM`, with any arguments; may be repeated (default: none)")
}

// FolderFlag is where chunked flows may read and save files.
type FolderFlag string

// Add declares the flag.
func (f *FolderFlag) Add(flags *pflag.FlagSet) {
	const help = "let chunked flows read and save files in `DIR` and below (default: nowhere)"
	flags.Func("allow-files", help, func(text string) error {
		if info, err := os.Stat(text); err != nil || !info.IsDir() {
			return errors.New("there is no such folder")
		}
		path, err := filepath.Abs(text)
		*f = FolderFlag(path)
		return err
	})
}
