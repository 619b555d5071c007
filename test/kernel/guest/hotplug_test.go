//go:build guest

package guest

import (
	"strconv"
	"strings"
	"testing"

	"github.com/mdlayher/netlink"
)

// pluggedPHY is the name of the radio that a test adds to the machine's six.
const pluggedPHY = "plugged"

// plugRadio adds a radio without an interface until the test ends, and returns its number.
func plugRadio(t *testing.T, features ...netlink.Attribute) int {
	hwsim := dial(t, "MAC80211_HWSIM")
	t.Cleanup(func() { hwsim.Close() })
	attrs := append(features, word(attrRadioName, pluggedPHY), netlink.Attribute{Type: attrNoInterface})
	// hwsim answers with the new radio's number in the place of an error's, so only sysfs tells whether it worked.
	_ = hwsim.do(cmdNewRadio, attrs...)
	phy, err := strconv.Atoi(strings.TrimSpace(sh(t, "cat /sys/class/ieee80211/"+pluggedPHY+"/index")))
	check(t, err)
	t.Cleanup(func() { check(t, hwsim.do(cmdDelRadio, word(attrRadioName, pluggedPHY))) })
	return phy
}
