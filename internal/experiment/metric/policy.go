package metric

import (
	"fmt"
	"regexp"
	"strings"
)

// policyPrefix keeps a policy's own metrics apart from airloop's.
const policyPrefix = "policy_"

var policyName = regexp.MustCompile(`^[A-Za-z]\w{0,39}$`)

// OfPolicy returns the name under which a policy's own metric is recorded.
func OfPolicy(name string) (Name, error) {
	if !policyName.MatchString(name) {
		return "", fmt.Errorf("%.60q cannot name a metric: use up to 40 letters, digits and underscores, with a letter first", name)
	}
	return Name(policyPrefix + name), nil
}

// InPolicy undoes [OfPolicy].
func (n Name) InPolicy() (name string, isPolicys bool) {
	return strings.CutPrefix(string(n), policyPrefix)
}
