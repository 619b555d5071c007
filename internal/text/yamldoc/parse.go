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

	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/plaintext"
)

// Parse reads one YAML document. Its error is [document.Problems].
func Parse(source string, data []byte) (*document.Value, error) {
	wholeFile := document.Place{Source: source}
	if len(data) > MaxSize {
		return nil, document.ProblemAt(wholeFile, "", "the file is larger than %d MiB", MaxSize>>20)
	}
	text := plaintext.Decode(data)
	if strings.ContainsRune(text, 0) {
		return nil, document.ProblemAt(wholeFile, "", "this is not a text file")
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

// These find two common mistakes, for which the library's own message is of little help.
var (
	bareRange = regexp.MustCompile(`[\[{].*[\w.-]\[\d`)
	tabIndent = regexp.MustCompile(`^ *\t`)
)

func (b *builder) syntaxProblem(err error, text string) error {
	var syntax yaml.Error
	if !errors.As(err, &syntax) || syntax.GetToken() == nil {
		return document.ProblemAt(b.place(1), "", "not valid YAML: %v", err)
	}
	line := syntax.GetToken().Position.Line
	message := syntax.GetMessage()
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
		name := n.Value.GetToken().Value
		anchored := b.anchors[name]
		if anchored == nil {
			return nil, document.ProblemAt(v.Place, path, "no anchor &%s comes before this alias", name)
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
		v.SetText(strings.TrimSpace(n.Value.Value))
	case *ast.NullNode:
	default:
		v.SetText(strings.TrimSpace(node.GetToken().Value))
	}
	if strings.ContainsRune(v.Text, '\ufffd') {
		return nil, document.ProblemAt(v.Place, path, "%q is not UTF-8: save the file as UTF-8", v.Text)
	}
	return v, nil
}

// buildMap fills v with a map's own entries, and then with those from << keys that it does not override.
func (b *builder) buildMap(
	v *document.Value, pairs []*ast.MappingValueNode, path string, depth int,
) (*document.Value, error) {
	v.Kind = document.Map
	seen := map[string]document.Place{}
	var merged []*document.Value
	for _, pair := range pairs {
		key, err := b.build(pair.Key, path, depth+1)
		if err != nil {
			return nil, err
		}
		if key.Kind == document.Empty {
			key.Text = pair.Key.GetToken().Value // a node may be called null
		}
		childPath := document.JoinPath(path, key.Text)
		child, err := b.build(pair.Value, childPath, depth+1)
		if err != nil {
			return nil, err
		}
		if child.Kind == document.Empty && rejoinNumber(v, key.Text) {
			continue
		}
		if pair.Key.IsMergeKey() {
			if merged, err = appendMerged(merged, child, path); err != nil {
				return nil, err
			}
			continue
		}
		if first, twice := seen[key.Text]; twice {
			return nil, document.ProblemAt(key.Place, childPath, "duplicate key, first given at %s", first)
		}
		seen[key.Text] = key.Place
		child.Key = key.Text
		child.Place = key.Place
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

var numberWithComma = regexp.MustCompile(`^[-+−]?\d[\d,]*,\d`)

// rejoinNumber reports whether a key without a value is really the rest of the map's last value, and if so
// puts it back. In braces, YAML takes the comma of 1,000 or 5,5 for the end of the value.
func rejoinNumber(v *document.Value, key string) bool {
	if len(v.Children) == 0 {
		return false
	}
	last := v.Children[len(v.Children)-1]
	joined := last.Text + "," + key
	if !numberWithComma.MatchString(joined) {
		return false
	}
	last.Text = joined
	return true
}

// appendMerged appends the entries that a << key brings in.
func appendMerged(entries []*document.Value, v *document.Value, path string) ([]*document.Value, error) {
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
