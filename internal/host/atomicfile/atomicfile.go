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
	return replace(path, from, mode, (*os.File).Sync)
}

// WriteCached is Write that does not wait for the disk. The file is whole after the process is
// killed, but it may be empty after the machine loses power.
func WriteCached(path string, data []byte, mode fs.FileMode) error {
	noFlush := func(*os.File) error { return nil }
	return replace(path, bytes.NewReader(data), mode, noFlush)
}

func replace(path string, from io.Reader, mode fs.FileMode, flush func(*os.File) error) error {
	const randomLetters = 8
	temporary := path + "." + rand.Text()[:randomLetters] + ".tmp"
	file, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, from)
	err = errors.Join(err, flush(file), file.Close())
	if err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		os.Remove(temporary)
	}
	return err
}
