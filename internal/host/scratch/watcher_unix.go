//go:build unix

package scratch

import (
	"os/exec"
	"path/filepath"
	"syscall"
)

// watcherScript waits for its input to end, as it does when the kernel closes the files of a process that has gone.
const watcherScript = `read -r nothing; command -p rm -rf -- "$1"`

// startWatcher has a folder removed when this process ends. Without a shell there is no watcher.
func startWatcher(folder string) (stop func()) {
	folder, err := filepath.Abs(folder)
	if err != nil {
		return func() {}
	}
	watcher := exec.Command("/bin/sh", "-c", watcherScript, "airloop-cleanup", folder)
	watcher.Dir = "/"
	// In a session of its own, it survives a signal to this process's whole group.
	watcher.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	// The command holds the pipe open until Wait.
	if _, err := watcher.StdinPipe(); err != nil {
		return func() {}
	}
	if err := watcher.Start(); err != nil {
		return func() {}
	}
	return func() {
		watcher.Process.Kill()
		watcher.Wait()
	}
}
