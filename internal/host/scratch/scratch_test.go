package scratch

import (
	"os"
	"path/filepath"
	"testing"
)

func newFolder(t *testing.T) *Folder {
	t.Helper()
	f, err := New("test-")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(f.Remove)
	return f
}

func TestANewFolderRemovesOnlyThoseThatWereAbandoned(t *testing.T) {
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	t.Setenv("TMP", temporary)
	inUse := newFolder(t)
	abandoned := newFolder(t)
	abandoned.lock.Unlock()
	// A folder without a lock may be that of an earlier release, which is still running.
	lockless := filepath.Join(temporary, "test-lockless")
	if err := os.Mkdir(lockless, 0o700); err != nil {
		t.Fatal(err)
	}

	newFolder(t)
	for path, stays := range map[string]bool{inUse.Path: true, abandoned.Path: false, lockless: true} {
		if _, err := os.Stat(path); (err == nil) != stays {
			t.Errorf("%s should stay: %v; looking for it gives %v", path, stays, err)
		}
	}
}
