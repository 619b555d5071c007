package schema

import (
	"encoding/json"

	"github.com/airloop/airloop/internal/text/document"
)

// The conditions and rules between the keys of one map. The parser checks each of them again,
// because it can say what to do about it.

// Says is the condition that a map has a key with one of some words.
func Says(name string, words ...string) *Shape { return Is(name, Words(words...)) }

// IsTrue is the condition that a map has a key that is switched on.
func IsTrue(name string) *Shape {
	yes := &Shape{Enum: []json.RawMessage{literal("true")}}
	return Is(name, AnyOf(yes, Words(document.TrueWords()...)))
}

// Lists is the condition that a key has some word, alone or in a list.
func Lists(name string, words ...string) *Shape {
	others := OneOrList(Not(Words(words...)), 0, Unlimited)
	return Is(name, Not(others))
}

// AnyEntry is the condition that a key holds a map of which some entry meets a condition.
func AnyEntry(name string, condition *Shape) *Shape {
	return Is(name, AllOf(Having(), Not(Entries(nil, Not(condition), 0, Unlimited))))
}

// Never is the rule that a map does not meet all of some conditions together.
func Never(conditions ...*Shape) Member { return Must(Not(AllOf(conditions...))) }

// Needs is the rule that a key has a value only in a map that meets a condition.
func Needs(name string, condition *Shape) Member { return When(Gives(name), condition) }

// AtMostOne is the rule that no two of some keys have values.
func AtMostOne(names ...string) Member {
	var rules Group
	for i := 1; i < len(names); i++ {
		rules = append(rules, Never(Gives(names[i]), Gives(names[:i]...)))
	}
	return rules
}

// ExactlyOne is the rule that one of some keys has a value, and the others have none.
func ExactlyOne(names ...string) Member { return Group{Must(Gives(names...)), AtMostOne(names...)} }
