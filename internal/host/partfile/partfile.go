// Package partfile names the hidden files in which downloads grow, and removes those that a killed process left.
package partfile

import (
	"crypto/rand"
	"io/fs"
	"log/slog"
	"os"
	"path"
	"regexp"
	"time"
)

var namePattern = regexp.MustCompile(`^\.airloop-[A-Z2-7]{8}\.part$`)

// NameBeside returns a new name, in the folder of the file that the part is to become.
func NameBeside(name string) string {
	return path.Join(path.Dir(name), ".airloop-"+rand.Text()[:8]+".part")
}

// Sweep removes the parts in a folder and below it that no process [Hold]s. With "" it does nothing.
func Sweep(folder string, log *slog.Logger) {
	// This bounds the time that a huge folder takes.
	const mostEntries = 100_000
	root, err := os.OpenRoot(folder)
	if err != nil {
		return
	}
	defer root.Close()
	entries := 0
	_ = fs.WalkDir(root.FS(), ".", func(name string, entry fs.DirEntry, err error) error {
		entries++
		if entries > mostEntries {
			return fs.SkipAll
		}
		isPart := err == nil && entry.Type().IsRegular() && namePattern.MatchString(entry.Name())
		if isPart && isAbandoned(root, name) && root.Remove(name) == nil {
			log.Info("removed an unfinished download that an earlier agent left", "file", name)
		}
		return nil
	})
}

func isAbandoned(root *os.Root, name string) bool {
	// A part is held just after it is made, and before anything is written to it.
	const justMade = 2 * time.Second
	file, err := root.Open(name)
	if err != nil {
		return false
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil || info.Size() == 0 && time.Since(info.ModTime()) < justMade {
		return false
	}
	return isFree(file)
}
