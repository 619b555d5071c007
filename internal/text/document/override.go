package document

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/text/plaintext"
)

// Override applies an assignment such as medium.noise=-95dBm to the tree. The
// value is YAML, and an empty one removes the key. A list is indexed from 0.
//
// open is called on each value that the path passes through, and may rewrite a
// shorthand as the map that it stands for.
func (v *Value) Override(assignment string, open func(*Value)) error {
	at := Place{Source: fmt.Sprintf("--set %.100s", assignment)}
	path, text, found := strings.Cut(assignment, "=")
	if path = strings.TrimSpace(path); !found || slices.Contains(strings.Split(path, "."), "") {
		return problem(at, "", "write it as key.key=value, for example allocator.method=none")
	}
	b := builder{place: func(int) Place { return at }}
	value, err := b.parse(plaintext.Decode([]byte(text)))
	if err != nil {
		return err
	}

	for rest := path; ; {
		open(v)
		index, after := v.find(rest)
		if index < 0 {
			passed := strings.TrimSuffix(strings.TrimSuffix(path, rest), ".")
			switch v.Kind {
			case Scalar:
				return problem(at, passed, "this is a single value, with no %s inside", rest)
			case List:
				return problem(at, passed, "this is a list of %d, whose items are numbered from 0", len(v.Children))
			}
			var key string
			key, after, _ = strings.Cut(rest, ".")
			v.Kind, index = Map, len(v.Children)
			v.Children = append(v.Children, &Value{Key: key, Place: at})
		}
		if after == "" {
			// An empty value stays in a map, so that a misspelt key is still noticed.
			value.Key = v.Children[index].Key
			if v.Children[index] = value; value.Kind == Empty && v.Kind == List {
				v.Children = slices.Delete(v.Children, index, index+1)
			}
			return nil
		}
		v, rest = v.Children[index], after
	}
}

// find returns the child that a path starts with, or -1. Host names hold dots,
// so the longest key wins.
func (v *Value) find(path string) (index int, rest string) {
	index, longest := -1, 0
	for i, child := range v.Children {
		key := child.Key
		if v.Kind == List {
			key = strconv.Itoa(i)
		}
		if after, starts := strings.CutPrefix(path+".", key+"."); starts && len(key) > longest {
			index, longest, rest = i, len(key), strings.TrimSuffix(after, ".")
		}
	}
	return index, rest
}
