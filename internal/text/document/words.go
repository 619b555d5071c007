package document

import (
	"fmt"
	"strings"
)

// AnyText takes a value as it is written.
func AnyText(text string) (string, error) { return text, nil }

// Truth reads true or false, in the words that people use for them.
func Truth(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		return true, nil
	case "false", "no", "off":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false", text)
}
