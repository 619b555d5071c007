package setting

import (
	"fmt"
	"strings"
)

// An Assignment is one key with its value, as a person types them or a file has them.
type Assignment struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

// Doc says what a key is for, and which values it takes.
func Doc(key string) string {
	var docs []string
	for _, row := range Table {
		if row.Called().Key == key {
			doc, _ := row.declared()
			docs = append(docs, doc)
		}
	}
	return strings.TrimSpace(strings.Join(docs, " "))
}

// Text says a key's value in words, or nothing if there is none. A radio that chooses
// for itself may also tell its choice, as in "20 dBm (auto)".
func (v Values) Text(key string) (text string) {
	for row, found := range v.all {
		if row.Called().Key != key {
			continue
		}
		words := describe(row, found).Asked
		if text != "" {
			words = fmt.Sprintf("%s (%s)", words, text)
		}
		text = words
	}
	return text
}

// GroupOf returns the group to which a key belongs.
func GroupOf(key string) string {
	for _, row := range Table {
		if names := row.Called(); names.Key == key {
			return names.GroupName()
		}
	}
	return ""
}

// Reverted returns the values with one group as it was in some earlier ones.
func (v Values) Reverted(group string, earlier Values) Values {
	return v.Without(group).And(earlier.only(group))
}
