package plaintext

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
)

// gzipMark starts a gzip file.
const gzipMark = "\x1f\x8b"

// Unzip unpacks a stream if it is gzipped, and otherwise passes it on.
func Unzip(from io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(from)
	if start, _ := buffered.Peek(len(gzipMark)); string(start) != gzipMark {
		return buffered, nil
	}
	return gzip.NewReader(buffered)
}

// CopyFile copies a file, which may be gzipped. Its unpacked size counts against the limit.
// source names the file in errors.
func CopyFile(to io.Writer, source string, file io.Reader, limit int64) error {
	var size int64
	unpacked, err := Unzip(file)
	if err == nil {
		size, err = io.Copy(to, io.LimitReader(unpacked, limit+1))
	}
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("%s is a gzip file that was cut short", source)
	case err != nil:
		return fmt.Errorf("%s: %w", source, err)
	case size > limit:
		return fmt.Errorf("%s holds more than %d MiB once it is unpacked", source, limit>>20)
	}
	return nil
}

// A Packed is the content of a file, compressed in memory. It can be read many times,
// and stays the same if the file changes.
type Packed struct {
	zipped []byte
	// Digest is the SHA-256 of the content.
	Digest [sha256.Size]byte
}

// Pack reads a file as [CopyFile] does.
func Pack(source string, file io.Reader, limit int64) (*Packed, error) {
	var zipped bytes.Buffer
	zipper, _ := gzip.NewWriterLevel(&zipped, gzip.BestSpeed) // only a bad level fails
	digest := sha256.New()
	if err := CopyFile(io.MultiWriter(zipper, digest), source, file, limit); err != nil {
		return nil, err
	}
	if err := zipper.Close(); err != nil {
		return nil, err
	}
	// The clone drops the buffer's spare room.
	return &Packed{zipped: bytes.Clone(zipped.Bytes()), Digest: [sha256.Size]byte(digest.Sum(nil))}, nil
}

// Open returns a reader of the content, which never fails.
func (p *Packed) Open() io.Reader {
	content, _ := gzip.NewReader(bytes.NewReader(p.zipped)) // Pack wrote the header
	return content
}
