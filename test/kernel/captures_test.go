//go:build kernel

package kernel

import (
	"encoding/base64"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/airloop/airloop/internal/experiment/capture/tshark"
)

// longestCapture is in bytes, as one line of the console.
const longestCapture = 4 << 20

// A captureChecker has tshark read the captures that the guest prints, since that has no room for it.
type captureChecker struct {
	*testing.T
	file string // the latest
}

// take reports whether a line of the console was meant for it.
func (c *captureChecker) take(line string) bool {
	if encoded, found := strings.CutPrefix(line, "guest capture "); found {
		c.file = filepath.Join(c.TempDir(), "capture.pcapng.gz")
		packed, err := base64.StdEncoding.DecodeString(encoded)
		if err == nil {
			err = os.WriteFile(c.file, packed, 0o666)
		}
		if err != nil {
			c.Error(err)
		}
		c.expect("0", tshark.Damaged)
		return true
	}
	expectation, found := strings.CutPrefix(line, "guest expects ")
	if found {
		count, filter, _ := strings.Cut(expectation, " ")
		c.expect(count, filter)
	}
	return found
}

func (c *captureChecker) expect(count, filter string) {
	got := tshark.Count(c.T, c.file, filter)
	c.Logf("tshark finds %d frames with %s", got, filter)
	if strconv.Itoa(got) != count && (count != "some" || got == 0) {
		c.Errorf("there should be %s", count)
	}
}
