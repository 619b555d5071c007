// Package process starts programs so that they and their children can be ended together.
package process

import (
	"os/exec"
	"slices"
	"strings"
)

// secrets are the variables that no program inherits.
var secrets = []string{"AIRLOOP_TOKEN", "AIRLOOP_MQTT_PASSWORD", "INFLUX_TOKEN"}

// Command is [exec.Command] in a process group of its own, which also spares it the user's Ctrl-C.
func Command(words []string, dir string) *exec.Cmd {
	cmd := exec.Command(words[0], words[1:]...)
	cmd.Dir = dir
	cmd.SysProcAttr = attributes()
	cmd.Env = slices.DeleteFunc(cmd.Environ(), func(setting string) bool {
		name, _, _ := strings.Cut(setting, "=")
		return slices.Contains(secrets, name)
	})
	return cmd
}
