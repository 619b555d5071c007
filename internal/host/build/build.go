// Package build says which airloop this is, for results and for the inventory.
package build

import (
	"runtime/debug"
	"strings"
)

// stamp is set by the linker, in make dist.
var stamp string

// Version is that of an archive, or else the module's, which for a clone names the commit.
func Version() string {
	if stamp != "" {
		return stamp
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return strings.Trim(info.Main.Version, "()")
	}
	return "devel"
}
