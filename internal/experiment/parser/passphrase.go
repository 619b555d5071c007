package parser

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/radio"
)

// The lengths that WPA2 allows, in bytes.
const (
	shortestPassphrase = 8
	longestPassphrase  = 63
)

var passphraseKey = schema.Key[radio.Passphrase]{
	Name: "passphrase",
	Doc:  "Protects an access point's network with WPA2. It has 8 to 63 characters, and is never recorded.",
	Type: schema.Type[radio.Passphrase]{Parse: parsePassphrase, Shape: oneLine(longestPassphrase)},
}

// parsePassphrase never quotes its text.
func parsePassphrase(text string) (radio.Passphrase, error) {
	if len(text) < shortestPassphrase || len(text) > longestPassphrase || strings.ContainsFunc(text, unicode.IsControl) {
		return "", fmt.Errorf("a passphrase is one line of %d to %d characters", shortestPassphrase, longestPassphrase)
	}
	return radio.Passphrase(text), nil
}

// withoutPassphrases returns a copy of a tree, with stand-ins that are equal where the passphrases were.
func withoutPassphrases(tree *document.Value) *document.Value {
	var seen []string
	var hide func(*document.Value)
	hide = func(v *document.Value) {
		if v.Key == passphraseKey.Name && v.Kind == document.Scalar {
			if !slices.Contains(seen, v.Text) {
				seen = append(seen, v.Text)
			}
			v.Text = fmt.Sprintf("not-recorded-%d", slices.Index(seen, v.Text)+1)
		}
		for _, child := range v.Children {
			hide(child)
		}
	}
	hidden := tree.Copy()
	hide(hidden)
	return hidden
}
