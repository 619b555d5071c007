// Package tshark has Wireshark read captures, for tests.
package tshark

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/capture"
)

// Damaged is the display filter for frames that Wireshark, or airloop's dissector, could not read.
const Damaged = "_ws.malformed || _ws.expert.severity == error || _ws.lua.error"

// Count returns how many of a capture's frames pass a display filter, with airloop's dissector loaded.
func Count(t *testing.T, file, filter string) int {
	t.Helper()
	script := filepath.Join(t.TempDir(), "airloop.lua")
	if err := os.WriteFile(script, capture.Dissector, 0o666); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command("tshark", "-n", "-X", "lua_script:"+script, "-r", file, "-Y", filter, "-T", "fields", "-e", "frame.number")
	var complaints strings.Builder
	cmd.Stderr = &complaints
	numbers, err := cmd.Output()
	if err != nil {
		t.Fatalf("tshark -Y %q: %v\n%s", filter, err, &complaints)
	}
	return len(strings.Fields(string(numbers)))
}
