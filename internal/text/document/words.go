package document

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// AnyText takes a value as it is written.
func AnyText(text string) (string, error) { return text, nil }

var (
	trueWords  = []string{"true", "yes", "on"}
	falseWords = []string{"false", "no", "off"}
)

// TrueWords lists the words that [Truth] takes for true.
func TrueWords() []string { return slices.Clone(trueWords) }

// TruthWords lists the words that [Truth] takes.
func TruthWords() []string { return slices.Concat(trueWords, falseWords) }

// Truth reads true or false, in the words that people use for them.
func Truth(text string) (bool, error) {
	word := strings.ToLower(text)
	if !slices.Contains(TruthWords(), word) {
		return false, fmt.Errorf("%q is neither true nor false", text)
	}
	return slices.Contains(trueWords, word), nil
}

// OneOf parses a word from a fixed list, in any case.
func OneOf[T ~string](what string, choices ...T) func(string) (T, error) {
	return func(text string) (T, error) {
		var known []string
		for _, choice := range choices {
			if strings.EqualFold(text, string(choice)) {
				return choice, nil
			}
			known = append(known, string(choice))
		}
		return "", errors.New(Unknown(what, text, known))
	}
}
