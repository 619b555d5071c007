package netns

import (
	"strings"
	"testing"
)

func TestTheRemedyNamesTheSettingThatForbidsNamespaces(t *testing.T) {
	for setting, want := range map[string]string{
		"kernel.apparmor_restrict_unprivileged_userns=1": "sysctl kernel.apparmor_restrict_unprivileged_userns=0",
		"kernel.unprivileged_userns_clone=0":             "sysctl kernel.unprivileged_userns_clone=1",
		"user.max_user_namespaces=0":                     "sysctl user.max_user_namespaces=10000",
		"kernel.unprivileged_userns_clone=1":             "a container or a security policy",
	} {
		name, value, _ := strings.Cut(setting, "=")
		if got := remedy(func(asked string) string { return map[string]string{name: value}[asked] }); !strings.Contains(got, want) {
			t.Errorf("with %s it says %q", setting, got)
		}
	}
}
