// Package atomicfile replaces a file so that a crash leaves the old or the new,
// never a part of either.
package atomicfile

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
)

// Write is [os.WriteFile], in one step.
func Write(path string, data []byte, mode fs.FileMode) error {
	return Copy(path, bytes.NewReader(data), mode)
}

// Copy is Write from a reader.
func Copy(path string, from io.Reader, mode fs.FileMode) error {
	const randomLetters = 8
	temporary := path + "." + rand.Text()[:randomLetters] + ".tmp"
	file, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, from)
	err = errors.Join(err, file.Sync(), file.Close())
	if err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		os.Remove(temporary)
	}
	return err
}
