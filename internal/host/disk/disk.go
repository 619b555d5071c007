// Package disk says how much room there is, and how much a folder takes.
package disk

import (
	"io/fs"
	"path/filepath"
)

// Space is that of a file system, in bytes. Free is what this user may still write.
type Space struct{ Free, Total int64 }

// Used adds up the files in a folder and below it. It leaves out those that it cannot read.
func Used(folder string) (bytes int64) {
	_ = filepath.WalkDir(folder, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return nil
		}
		if info, err := entry.Info(); err == nil {
			bytes += info.Size()
		}
		return nil
	})
	return bytes
}
