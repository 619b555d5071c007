package parser

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/santhosh-tekuri/jsonschema/v6"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func decoded(text []byte) any {
	return must(jsonschema.UnmarshalJSON(bytes.NewReader(must(yaml.YAMLToJSON(text)))))
}

type schemaNode struct {
	Properties           map[string]*schemaNode
	AdditionalProperties json.RawMessage
	Items, Then          *schemaNode
	AnyOf                []*schemaNode
}

// walk visits the keys that a document has, or when listing all that it could have.
func (s *schemaNode) walk(path string, value any, listing bool, visit func(string)) {
	if s == nil {
		return
	}
	object, _ := value.(map[string]any)
	for key, child := range s.Properties {
		if inner, given := object[key]; given || listing {
			visit(path + "." + key)
			child.walk(path+"."+key, inner, listing, visit)
		}
	}
	if each := new(schemaNode); json.Unmarshal(s.AdditionalProperties, each) == nil {
		for _, inner := range append(slices.Collect(maps.Values(object)), nil) {
			each.walk(path+".*", inner, listing, visit)
		}
	}
	items, _ := value.([]any)
	for _, item := range append(items, nil) {
		s.Items.walk(path, item, listing, visit)
	}
	for _, other := range append(s.AnyOf, s.Then) {
		other.walk(path, value, listing, visit)
	}
}

func TestTheSchemaAgreesWithTheParser(t *testing.T) {
	compiler := jsonschema.NewCompiler()
	compiler.AddResource("schema.json", decoded(Schema))
	schema, root := must(compiler.Compile("schema.json")), new(schemaNode)
	json.Unmarshal(Schema, root)
	unseen, known := map[string]bool{}, map[string]bool{}
	root.walk("", nil, true, func(path string) { unseen[path], known[path[strings.LastIndexByte(path, '.')+1:]] = true, true })

	for _, file := range slices.Concat(must(filepath.Glob("testdata/*.yaml")), must(filepath.Glob("../../../experiments/builtin/*.yaml"))) {
		text := must(os.ReadFile(file))
		e, err := ParseFile(file, text)
		if err != nil {
			t.Fatal(err)
		}
		for _, form := range [][]byte{text, e.Text} {
			if err := schema.Validate(decoded(form)); err != nil {
				t.Errorf("%s: %v", file, err)
			}
		}
		root.walk("", decoded(text), false, func(path string) { delete(unseen, path) })
	}
	if len(unseen) > 0 {
		t.Errorf("no file shows that the parser takes %v", slices.Sorted(maps.Keys(unseen)))
	}
	for _, file := range must(filepath.Glob("*.go")) {
		for _, key := range regexp.MustCompile(`\.(?:Key|Required)\("([^"]+)"\)`).FindAllSubmatch(must(os.ReadFile(file)), -1) {
			if !known[string(key[1])] {
				t.Errorf("the schema lacks %s, which %s reads", key[1], file)
			}
		}
	}
	const base = "duration: 1s\nnodes: [a, b]\nflows: {f: {transport: coded, source: a, receivers: b}}\n"
	for _, wrong := range []string{"colour: red", "radio: {power: 13}", "radio: {pwer: 1dBm}", "medium: {model: air}", "measure_from: 0.5", "version: 2", "links: [{from: a}]"} {
		if _, err := Parse("f", []byte(base+wrong)); err == nil || schema.Validate(decoded([]byte(base+wrong))) == nil {
			t.Errorf("%s passes the parser or the schema", wrong)
		}
	}
}
