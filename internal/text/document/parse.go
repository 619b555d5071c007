package document

import (
	"errors"
	"regexp"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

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
func Parse(source string, data []byte) (*Value, error) {
	if len(data) > MaxSize {
		return nil, problem(Place{Source: source}, "", "the file is larger than %d MiB", MaxSize>>20)
	}
	text := plaintext.Decode(data)
	if strings.ContainsRune(text, 0) {
		return nil, problem(Place{Source: source}, "", "this is not a text file")
	}
	b := builder{place: func(line int) Place { return Place{source, line} }}
	return b.parse(text)
}

// builder turns the YAML library's syntax tree into Values.
type builder struct {
	place   func(line int) Place
	anchors map[string]*Value
	values  int
}

func (b *builder) parse(text string) (*Value, error) {
	tokens := lexer.Tokenize(text)
	if err := b.checkSize(tokens); err != nil {
		return nil, err
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		return nil, b.syntaxProblem(err, text)
	}
	b.anchors = map[string]*Value{}
	var root *Value
	for _, doc := range file.Docs {
		if doc.Body == nil || doc.Body.Type() == ast.DirectiveType {
			continue
		}
		if root != nil {
			return nil, problem(b.at(doc.Body), "", "a second YAML document starts here: a file holds one")
		}
		if root, err = b.build(doc.Body, "", 0); err != nil {
			return nil, err
		}
	}
	if root == nil {
		root = &Value{Place: b.place(1)}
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
			return problem(b.place(t.Position.Line), "", "nested more than %d deep", maxDepth)
		}
		if keys > maxKeys {
			return problem(b.place(t.Position.Line), "", "more than %d keys", maxKeys)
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
		return problem(b.place(1), "", "not valid YAML: %v", err)
	}
	line, message := syntax.GetToken().Position.Line, syntax.GetMessage()
	if lines := strings.Split(text, "\n"); line >= 1 && line <= len(lines) {
		if tabIndent.MatchString(lines[line-1]) {
			message = "indent with spaces, not tabs"
		} else if bareRange.MatchString(lines[line-1]) {
			message += `; inside [ ] or { }, put a range in quotes: "node[1-6]"`
		}
	}
	return problem(b.place(line), "", "not valid YAML: %s", message)
}

func (b *builder) at(n ast.Node) Place { return b.place(n.GetToken().Position.Line) }

func (b *builder) count(at Place, depth int) error {
	if b.values++; b.values > maxValues {
		return problem(at, "", "more than %d values, once aliases are expanded", maxValues)
	}
	if depth > maxDepth {
		return problem(at, "", "nested more than %d deep", maxDepth)
	}
	return nil
}

func (b *builder) build(node ast.Node, path string, depth int) (*Value, error) {
	v := &Value{Place: b.at(node)}
	if err := b.count(v.Place, depth); err != nil {
		return nil, err
	}
	switch n := node.(type) {
	case *ast.MappingNode:
		return b.buildMap(v, n.Values, path, depth)
	case *ast.MappingValueNode:
		return b.buildMap(v, []*ast.MappingValueNode{n}, path, depth)
	case *ast.SequenceNode:
		v.Kind = List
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
			return nil, problem(v.Place, path, "no anchor &%s comes before this alias", n.Value.GetToken().Value)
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
		v.Kind, v.Text = Scalar, strings.TrimSpace(n.Value.Value)
	case *ast.NullNode:
	default:
		v.Kind, v.Text = Scalar, strings.TrimSpace(node.GetToken().Value)
	}
	if strings.ContainsRune(v.Text, '\ufffd') {
		return nil, problem(v.Place, path, "%q is not UTF-8: save the file as UTF-8", v.Text)
	}
	return v, nil
}

var cutNumber = regexp.MustCompile(`^[-+−]?\d[\d,]*,\d`)

func (b *builder) buildMap(v *Value, pairs []*ast.MappingValueNode, path string, depth int) (*Value, error) {
	v.Kind = Map
	seen := map[string]Place{}
	var merged []*Value
	for _, pair := range pairs {
		key, err := b.build(pair.Key, path, depth+1)
		if err != nil {
			return nil, err
		}
		if key.Kind == Empty {
			key.Text = pair.Key.GetToken().Value
		}
		child, err := b.build(pair.Value, join(path, key.Text), depth+1)
		if err != nil {
			return nil, err
		}
		// In braces, YAML takes the comma of 1,000 or 5,5 for the end of the value.
		if last := len(v.Children) - 1; last >= 0 && child.Kind == Empty && cutNumber.MatchString(v.Children[last].Text+","+key.Text) {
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
			return nil, problem(key.Place, join(path, key.Text), "duplicate key, first given at %s", first)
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
func mergeable(entries []*Value, v *Value, path string) ([]*Value, error) {
	maps := []*Value{v}
	if v.Kind == List {
		maps = v.Children
	}
	for _, m := range maps {
		if m.Kind != Map {
			return nil, problem(m.Place, path, "<< merges maps, and this is %s", m.Kind)
		}
		entries = append(entries, m.Children...)
	}
	return entries, nil
}

// countTree charges an anchored value to the limits before it is copied.
func (b *builder) countTree(v *Value, depth int) error {
	err := b.count(v.Place, depth)
	for i := 0; err == nil && i < len(v.Children); i++ {
		err = b.countTree(v.Children[i], depth+1)
	}
	return err
}
