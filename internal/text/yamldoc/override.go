package yamldoc

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/plaintext"
)

// Override applies an assignment such as medium.noise=-95dBm to the tree. The
// value is YAML, and an empty one removes the key. A list is indexed from 0.
//
// open is called on each value that the path passes through, and may rewrite a
// shorthand as the map that it stands for.
func Override(v *document.Value, assignment string, open func(*document.Value)) error {
	at := document.Place{Source: fmt.Sprintf("--set %.100s", withoutSecret(assignment))}
	path, text, found := strings.Cut(assignment, "=")
	path = strings.TrimSpace(path)
	if !found || slices.Contains(strings.Split(path, "."), "") {
		return document.ProblemAt(at, "", "write it as key.key=value, for example allocator.method=none")
	}
	b := builder{place: func(int) document.Place { return at }}
	value, err := b.parse(plaintext.Decode([]byte(text)))
	if err != nil {
		return err
	}

	rest := path
	for {
		open(v)
		index, after := find(v, rest)
		if index < 0 {
			passed := strings.TrimSuffix(strings.TrimSuffix(path, rest), ".")
			switch v.Kind {
			case document.Scalar:
				return document.ProblemAt(at, passed, "this is a single value, with no %s inside", rest)
			case document.List:
				return document.ProblemAt(at, passed,
					"this is a list of %d, whose items are numbered from 0", len(v.Children))
			}
			var key string
			key, after, _ = strings.Cut(rest, ".")
			index = len(v.Children)
			v.Kind = document.Map
			v.Children = append(v.Children, &document.Value{Key: key, Place: at})
		}
		if after == "" {
			replaceChild(v, index, value)
			return nil
		}
		v = v.Children[index]
		rest = after
	}
}

// replaceChild takes an empty value to remove an item from a list. In a map the key stays,
// so that a misspelt one is still noticed.
func replaceChild(parent *document.Value, index int, value *document.Value) {
	if value.Kind == document.Empty && parent.Kind == document.List {
		parent.Children = slices.Delete(parent.Children, index, index+1)
		return
	}
	value.Key = parent.Children[index].Key
	value.Removed = value.Kind == document.Empty && parent.Children[index].Kind != document.Empty
	parent.Children[index] = value
}

// find returns the child that a path starts with, or -1. Host names hold dots,
// so the longest key wins.
func find(v *document.Value, path string) (index int, rest string) {
	index = -1
	longest := 0
	for i, child := range v.Children {
		key := child.Key
		if v.Kind == document.List {
			key = strconv.Itoa(i)
		}
		after, starts := strings.CutPrefix(path+".", key+".")
		if starts && len(key) > longest {
			index = i
			longest = len(key)
			rest = strings.TrimSuffix(after, ".")
		}
	}
	return index, rest
}

// withoutSecret cuts off an assignment where a passphrase would follow, since messages quote it.
func withoutSecret(assignment string) string {
	const secretKey = "passphrase"
	if before, _, has := strings.Cut(assignment, secretKey); has {
		return before + secretKey + "..."
	}
	return assignment
}
