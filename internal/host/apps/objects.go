package apps

import "strings"

// These bound an objectScanner's memory, and are far above what iperf 3 prints.
const (
	longestObject = 4096 // bytes
	longestKey    = 64   // bytes
	deepestPath   = 16
)

// An objectScanner finds the innermost objects of a JSON document, a line at a time, and keeps only one of them.
// encoding/json cannot be handed a piece of a document, and a long test's whole document has no bound.
type objectScanner struct {
	depth int
	keys  [deepestPath]string // for each open object, the key whose value is being read
	// object is the text since the last opening brace, and is empty once any object has closed.
	object []byte
}

func (s *objectScanner) inDocument() bool { return s.depth > 0 }

// scan calls found for each object that holds no other. The path is the keys that lead to it, joined by dots.
func (s *objectScanner) scan(line string, found func(path string, object []byte)) {
	lastString := ""
	for line != "" {
		token := line[:tokenLength(line)]
		line = line[len(token):]
		if token == "{" {
			s.depth++
			s.object = append(s.object[:0], '{')
			continue
		}
		if len(s.object) > 0 {
			s.object = appendUpTo(longestObject, s.object, []byte(token))
		}
		hasKey := s.depth > 0 && s.depth <= deepestPath
		switch {
		case token[0] == '"':
			lastString = strings.Trim(token, `"`)
		case token == ":" && hasKey:
			s.keys[s.depth-1] = strings.Clone(lastString[:min(len(lastString), longestKey)])
		case token == "}":
			if hasKey && len(s.object) > 0 {
				found(strings.Join(s.keys[:s.depth-1], "."), s.object)
			}
			s.object = s.object[:0]
			s.depth = max(0, s.depth-1)
		}
	}
}

// tokenLength is that of the string with which the text begins, or else 1. No string goes on past its line.
func tokenLength(text string) int {
	if text[0] != '"' {
		return 1
	}
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return len(text)
}
