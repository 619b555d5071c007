// Package yamldoc reads YAML into the trees of package document. It is apart from that, so that
// a program which only declares keys need not link a YAML parser.
package yamldoc

import (
	"errors"
	"regexp"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/plaintext"
)

// Limits on a document.
const (
	MaxSize   = 1 << 20
	maxDepth  = 32
	maxValues = 500_000 // once aliases are expanded
	maxKeys   = 20_000
)

// Parse reads one YAML document. Its error is [Problems].
func Parse(source string, data []byte) (*document.Value, error) {
	if len(data) > MaxSize {
		return nil, document.ProblemAt(document.Place{Source: source}, "", "the file is larger than %d MiB", MaxSize>>20)
	}
	text := plaintext.Decode(data)
	if strings.ContainsRune(text, 0) {
		return nil, document.ProblemAt(document.Place{Source: source}, "", "this is not a text file")
	}
	b := builder{place: func(line int) document.Place { return document.Place{Source: source, Line: line} }}
	return b.parse(text)
}

// builder turns the YAML library's syntax tree into Values.
type builder struct {
	place   func(line int) document.Place
	anchors map[string]*document.Value
	values  int
}

func (b *builder) parse(text string) (*document.Value, error) {
	tokens := lexer.Tokenize(text)
	if err := b.checkSize(tokens); err != nil {
		return nil, err
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		return nil, b.syntaxProblem(err, text)
	}
	b.anchors = map[string]*document.Value{}
	var root *document.Value
	for _, doc := range file.Docs {
		if doc.Body == nil || doc.Body.Type() == ast.DirectiveType {
			continue
		}
		if root != nil {
			return nil, document.ProblemAt(b.at(doc.Body), "", "a second YAML document starts here: a file holds one")
		}
		if root, err = b.build(doc.Body, "", 0); err != nil {
			return nil, err
		}
	}
	if root == nil {
		root = &document.Value{Place: b.place(1)}
	}
	return root, nil
}

// checkSize comes before the parser, whose time and memory grow with the square
// of the depth and of the keys in a map.
func (b *builder) checkSize(tokens token.Tokens) error {
	depth, dashes, keys := 0, 0, 0
	for _, t := range tokens {
		if dashes++; t.Type != token.SequenceEntryType && t.Type != token.MappingKeyType {
			dashes = 0
		}
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			depth++
		case token.SequenceEndType, token.MappingEndType:
			depth--
		case token.MappingValueType:
			if depth == 0 {
				keys++
			}
		}
		if depth+dashes > maxDepth {
			return document.ProblemAt(b.place(t.Position.Line), "", "nested more than %d deep", maxDepth)
		}
		if keys > maxKeys {
			return document.ProblemAt(b.place(t.Position.Line), "", "more than %d keys", maxKeys)
		}
	}
	return nil
}

var (
	bareRange = regexp.MustCompile(`[\[{].*[\w.-]\[\d`)
	tabIndent = regexp.MustCompile(`^ *\t`)
)

func (b *builder) syntaxProblem(err error, text string) error {
	var syntax yaml.Error
	if !errors.As(err, &syntax) || syntax.GetToken() == nil {
		return document.ProblemAt(b.place(1), "", "not valid YAML: %v", err)
	}
	line, message := syntax.GetToken().Position.Line, syntax.GetMessage()
	if lines := strings.Split(text, "\n"); line >= 1 && line <= len(lines) {
		if tabIndent.MatchString(lines[line-1]) {
			message = "indent with spaces, not tabs"
		} else if bareRange.MatchString(lines[line-1]) {
			message += `; inside [ ] or { }, put a range in quotes: "node[1-6]"`
		}
	}
	return document.ProblemAt(b.place(line), "", "not valid YAML: %s", message)
}

func (b *builder) at(n ast.Node) document.Place { return b.place(n.GetToken().Position.Line) }

func (b *builder) count(at document.Place, depth int) error {
	if b.values++; b.values > maxValues {
		return document.ProblemAt(at, "", "more than %d values, once aliases are expanded", maxValues)
	}
	if depth > maxDepth {
		return document.ProblemAt(at, "", "nested more than %d deep", maxDepth)
	}
	return nil
}

func (b *builder) build(node ast.Node, path string, depth int) (*document.Value, error) {
	v := &document.Value{Place: b.at(node)}
	if err := b.count(v.Place, depth); err != nil {
		return nil, err
	}
	switch n := node.(type) {
	case *ast.MappingNode:
		return b.buildMap(v, n.Values, path, depth)
	case *ast.MappingValueNode:
		return b.buildMap(v, []*ast.MappingValueNode{n}, path, depth)
	case *ast.SequenceNode:
		v.Kind = document.List
		for _, item := range n.Values {
			child, err := b.build(item, path, depth+1)
			if err != nil {
				return nil, err
			}
			v.Children = append(v.Children, child)
		}
	case *ast.AnchorNode:
		anchored, err := b.build(n.Value, path, depth)
		b.anchors[n.Name.GetToken().Value] = anchored
		return anchored, err
	case *ast.AliasNode:
		anchored := b.anchors[n.Value.GetToken().Value]
		if anchored == nil {
			return nil, document.ProblemAt(v.Place, path, "no anchor &%s comes before this alias", n.Value.GetToken().Value)
		}
		if err := b.countTree(anchored, depth); err != nil {
			return nil, err
		}
		// A copy, so that an override changes only one use of the anchor.
		return anchored.Copy(), nil
	case *ast.TagNode:
		if n.Value != nil {
			return b.build(n.Value, path, depth)
		}
	case *ast.MappingKeyNode:
		return b.build(n.Value, path, depth)
	case *ast.LiteralNode:
		v.Kind, v.Text = document.Scalar, strings.TrimSpace(n.Value.Value)
	case *ast.NullNode:
	default:
		v.Kind, v.Text = document.Scalar, strings.TrimSpace(node.GetToken().Value)
	}
	if strings.ContainsRune(v.Text, '\ufffd') {
		return nil, document.ProblemAt(v.Place, path, "%q is not UTF-8: save the file as UTF-8", v.Text)
	}
	return v, nil
}

var cutNumber = regexp.MustCompile(`^[-+−]?\d[\d,]*,\d`)

func (b *builder) buildMap(v *document.Value, pairs []*ast.MappingValueNode, path string, depth int) (*document.Value, error) {
	v.Kind = document.Map
	seen := map[string]document.Place{}
	var merged []*document.Value
	for _, pair := range pairs {
		key, err := b.build(pair.Key, path, depth+1)
		if err != nil {
			return nil, err
		}
		if key.Kind == document.Empty {
			key.Text = pair.Key.GetToken().Value
		}
		child, err := b.build(pair.Value, document.JoinPath(path, key.Text), depth+1)
		if err != nil {
			return nil, err
		}
		// In braces, YAML takes the comma of 1,000 or 5,5 for the end of the value.
		if last := len(v.Children) - 1; last >= 0 && child.Kind == document.Empty && cutNumber.MatchString(v.Children[last].Text+","+key.Text) {
			before := v.Children[last]
			before.Text += "," + key.Text
			continue
		}
		if pair.Key.IsMergeKey() {
			if merged, err = mergeable(merged, child, path); err != nil {
				return nil, err
			}
			continue
		}
		if first, twice := seen[key.Text]; twice {
			return nil, document.ProblemAt(key.Place, document.JoinPath(path, key.Text), "duplicate key, first given at %s", first)
		}
		seen[key.Text] = key.Place
		child.Key, child.Place = key.Text, key.Place
		v.Children = append(v.Children, child)
	}
	for _, child := range merged {
		if _, overridden := seen[child.Key]; !overridden {
			seen[child.Key] = child.Place
			v.Children = append(v.Children, child)
		}
	}
	return v, nil
}

// mergeable appends the entries that a << key brings in.
func mergeable(entries []*document.Value, v *document.Value, path string) ([]*document.Value, error) {
	maps := []*document.Value{v}
	if v.Kind == document.List {
		maps = v.Children
	}
	for _, m := range maps {
		if m.Kind != document.Map {
			return nil, document.ProblemAt(m.Place, path, "<< merges maps, and this is %s", m.Kind)
		}
		entries = append(entries, m.Children...)
	}
	return entries, nil
}

// countTree charges an anchored value to the limits before it is copied.
func (b *builder) countTree(v *document.Value, depth int) error {
	err := b.count(v.Place, depth)
	for i := 0; err == nil && i < len(v.Children); i++ {
		err = b.countTree(v.Children[i], depth+1)
	}
	return err
}
