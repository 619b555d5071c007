// Package plaintext reads text files as people's editors really save them.
package plaintext

import (
	"bufio"
	"bytes"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// dosEnd marks the end of a file in DOS.
const dosEnd = '\x1a'

var editorHabits = strings.NewReplacer(
	"\r\n", "\n",
	"\r", "\n",
	"\u00a0", " ", // a no-break space
	"\u200b", "", // a space of no width
	"\ufeff", "", // a byte-order mark, where files were joined
	string(dosEnd), "",
)

// Decode undoes what editors do to a file: byte-order marks, UTF-16, line
// endings and no-break spaces. Bytes that are not UTF-8 become U+FFFD, which does
// no harm in a comment and is refused elsewhere.
func Decode(data []byte) string {
	text, _, _ := transform.Bytes(decoder(data), data)
	return editorHabits.Replace(strings.ToValidUTF8(string(text), "\ufffd"))
}

// NewReader undoes the encoding alone, for files too large to hold.
func NewReader(from io.Reader) io.Reader {
	buffered := bufio.NewReader(from)
	start, _ := buffered.Peek(2)
	if len(start) == 2 && start[0] < utf8.RuneSelf && min(start[0], start[1]) > 0 {
		return buffered // UTF-8 with no mark
	}
	return transform.NewReader(buffered, decoder(start))
}

func decoder(start []byte) transform.Transformer {
	fallback := unicode.UTF8
	// Our files start with an ASCII character, which gives away UTF-16 that has no mark.
	switch bytes.IndexByte(start[:min(len(start), 2)], 0) {
	case 0:
		fallback = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case 1:
		fallback = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	return unicode.BOMOverride(fallback.NewDecoder())
}
