// Package build says which airloop this is, for results and for the inventory.
package build

import (
	"runtime/debug"
	"strings"
)

// Version is the module's version, which for a clone names the commit.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return strings.Trim(info.Main.Version, "()")
	}
	return "devel"
}
