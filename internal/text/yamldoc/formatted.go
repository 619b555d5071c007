package yamldoc

import (
	"strings"

	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/plaintext"
)

// MaxFormatted is the size limit of [ParseFormatted]. A file grows when its aliases, imports and defaults are written out.
const MaxFormatted = 64 << 20

// pieceBytes is how much the library is given at once. It takes about 200 times that in memory.
const pieceBytes = 64 << 10

// ParseFormatted reads what [document.Value.Format] wrote, which may be past the limits of [Parse].
// Such text has no aliases, so it can be read a few entries at a time.
func ParseFormatted(source string, data []byte) (*document.Value, error) {
	if len(data) <= pieceBytes {
		return Parse(source, data)
	}
	if len(data) > MaxFormatted {
		return nil, document.ProblemAt(document.Place{Source: source}, "", "the file is larger than %d MiB", MaxFormatted>>20)
	}
	whole := block{source: source, firstLine: 1, text: plaintext.Decode(data)}
	return whole.parse(0)
}

// A block is whole lines of a file, which hold some entries of one map or list.
type block struct {
	source    string
	firstLine int
	text      string
}

// cut splits the block at an offset where a line starts.
func (b block) cut(offset int) (before, after block) {
	before = b
	after = b
	before.text = b.text[:offset]
	after.text = b.text[offset:]
	after.firstLine += strings.Count(before.text, "\n")
	return before, after
}

func (b block) parse(depth int) (*document.Value, error) {
	all := &document.Value{Place: document.Place{Source: b.source, Line: b.firstLine}}
	if depth > maxDepth {
		return nil, document.ProblemAt(all.Place, "", "nested more than %d deep", maxDepth)
	}
	for b.text != "" {
		var piece block
		piece, b = b.cut(b.pieceLength())
		part, err := piece.parsePiece(depth)
		if err != nil {
			return nil, err
		}
		all.Kind = part.Kind
		all.Children = append(all.Children, part.Children...)
	}
	return all, nil
}

// pieceLength covers as many entries as fit in a piece, and at least one.
func (b block) pieceLength() int {
	indent := indentOf(b.text)
	length := 0
	offset := 0
	for line := range strings.Lines(b.text) {
		startsEntry := indentOf(line) <= indent && strings.TrimSpace(line) != ""
		if startsEntry {
			length = offset
		}
		offset += len(line)
		if offset > pieceBytes && length > 0 {
			return length
		}
	}
	return offset
}

func indentOf(line string) int { return len(line) - len(strings.TrimLeft(line, " ")) }

// parsePiece takes a piece that is too large for one entry, whose first line has only its key or its dash.
func (b block) parsePiece(depth int) (*document.Value, error) {
	if len(b.text) <= pieceBytes {
		return b.parseAtOnce()
	}
	head, body := b.cut(strings.IndexByte(b.text, '\n') + 1)
	if head.text == "" || body.text == "" {
		return b.parseAtOnce()
	}
	outer, err := head.parseAtOnce()
	if err != nil {
		return nil, err
	}
	if len(outer.Children) != 1 || outer.Children[0].Kind != document.Empty {
		return b.parseAtOnce()
	}
	inner, err := body.parse(depth + 1)
	if err != nil {
		return nil, err
	}
	outer.Children[0].Kind = inner.Kind
	outer.Children[0].Children = inner.Children
	return outer, nil
}

func (b block) parseAtOnce() (*document.Value, error) {
	place := func(line int) document.Place { return document.Place{Source: b.source, Line: b.firstLine + line - 1} }
	if len(b.text) > MaxSize {
		return nil, document.ProblemAt(place(1), "", "this entry is larger than %d MiB", MaxSize>>20)
	}
	library := builder{place: place}
	return library.parse(b.text)
}
