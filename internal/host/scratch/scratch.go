// Package scratch makes temporary folders that do not outlast their process, even if that is killed.
//
// On Unix a watcher removes the folder as soon as its process has gone. If the watcher was killed too,
// or there is none, the next process that makes a folder of the kind removes it.
package scratch

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"
)

const (
	// lockFile is locked for as long as the folder's process lives.
	lockFile = "lock"
	// readyFile is made once that lock is held, so that a folder that is being made does not look abandoned.
	readyFile = "ready"
)

// A Folder is among the system's temporary files.
type Folder struct {
	Path string

	lock        *flock.Flock
	stopWatcher func()
}

// New makes a folder whose name has the prefix, and removes those with that prefix whose processes have gone.
func New(prefix string) (*Folder, error) {
	removeAbandoned(prefix)
	path, err := os.MkdirTemp("", prefix)
	if err != nil {
		return nil, err
	}
	f := &Folder{
		Path:        path,
		lock:        flock.New(filepath.Join(path, lockFile)),
		stopWatcher: startWatcher(path),
	}
	// On a file system without locks the folder still serves, and other processes leave it alone.
	if f.lock.Lock() == nil {
		os.WriteFile(filepath.Join(path, readyFile), nil, 0o600)
	}
	return f, nil
}

// Remove deletes the folder with all that it holds.
func (f *Folder) Remove() {
	f.lock.Unlock() // Windows cannot remove a file that is open.
	os.RemoveAll(f.Path)
	f.stopWatcher()
}

func removeAbandoned(prefix string) {
	entries, _ := os.ReadDir(os.TempDir())
	for _, entry := range entries {
		path := filepath.Join(os.TempDir(), entry.Name())
		if entry.IsDir() && strings.HasPrefix(entry.Name(), prefix) && isAbandoned(path) {
			os.RemoveAll(path)
		}
	}
}

func isAbandoned(folder string) bool {
	for _, name := range []string{readyFile, lockFile} {
		info, err := os.Lstat(filepath.Join(folder, name))
		if err != nil || !info.Mode().IsRegular() {
			return false
		}
	}
	lock := flock.New(filepath.Join(folder, lockFile), flock.SetFlag(os.O_RDWR))
	defer lock.Unlock()
	free, _ := lock.TryLock()
	return free
}
