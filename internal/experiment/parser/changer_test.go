package parser

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
)

// oddValues are of every kind and in every unit, right and wrong.
const oddValues = `[
	null, true, false, 0, 1, 2, 7, 14, 16, 64, 300, -1, 0.05, 0.5, 2.5, 5000, 20000000,
	"", " ", "1", " 3 ", "0.5", "1e1", "1,5", "yes", "Off", "maybe", "a", "b", "a b", "a|b", "US", "USA",
	"50%", "5 %", "3dB", "3 DB", "3dBm", "−3dBm", "2mW", "1W", "3dBi",
	"20ms", "1 s", "1m30s", "2 Seconds", "50µs", "1 5s", "1week", "5m", "3ft", "1km", "2.4GHz", "900mhz",
	"500B", "2kB", "1MiB", "1Mb", "100 bytes", "5pps", "2 kpkt/s", "6Mbps", "6 Mbit/s", "6MBps", "6Mb/s",
	"127.0.0.1:9", "10.0.0.{index}/16", "Ad-Hoc", "wlan1", "a[1-2]",
	[], {}, [null], [[]], [{}], ["a"], ["a", "b"], [["a", "b"]], [1, 2], [1, 2, 3], [1, 2, 3, 4],
	["1dBm", "9dBm"], ["1ms", "9ms"], ["1pps", "2pps"], {"a": null}, {"b": {}}, {"alpha": 1}, {"alpha": 9},
	{"count": 2, "rate": "1pps"}, {"from": 1, "to": 2, "step": 1}, {"from": 1}
]`

// A change gives a key of some map another value, or removes it.
type change struct {
	key     string
	value   any
	removed bool
}

func (c change) String() string {
	if c.removed {
		return "without " + c.key
	}
	return fmt.Sprintf("with %s: %.200s", c.key, must(json.Marshal(c.value)))
}

// A changer makes files that differ from a valid one in one place.
type changer struct {
	random *rand.Rand
	files  []example
	// texts has each of the files as JSON, which is quicker to decode anew.
	texts [][]byte
	keys  []string
	words []string
	odd   []any
	// seen has the values that the files give to each key.
	seen map[string][]any
}

func newChanger(random *rand.Rand, schema any, files []example) *changer {
	c := &changer{
		random: random,
		files:  files,
		odd:    fromJSON([]byte(oddValues)).([]any),
		seen:   map[string][]any{},
	}
	c.keys, c.words = vocabulary(schema)
	c.keys = append(c.keys, "colour", "no key")
	for _, one := range files {
		file := decoded(one.text)
		c.texts = append(c.texts, must(json.Marshal(file)))
		for _, object := range mapsIn(file) {
			for key, value := range object {
				c.seen[key] = append(c.seen[key], value)
			}
		}
	}
	return c
}

func fromJSON(text []byte) (value any) {
	if err := json.Unmarshal(text, &value); err != nil {
		panic(err)
	}
	return value
}

func pick[T any](random *rand.Rand, choices []T) T { return choices[random.IntN(len(choices))] }

// next returns a changed file, the path of its original, and the change.
func (c *changer) next() (path string, file any, made change) {
	// The first files have the most keys, and get a good part of the changes.
	index := c.random.IntN(len(c.files))
	if c.random.IntN(3) == 0 {
		index = c.random.IntN(3)
	}
	file = fromJSON(c.texts[index])
	object := pick(c.random, mapsIn(file))
	key := pick(c.random, c.keys)
	if len(object) > 0 && c.random.IntN(4) > 0 {
		key = pick(c.random, slices.Sorted(maps.Keys(object)))
	}
	if _, given := object[key]; given && c.random.IntN(10) == 0 {
		delete(object, key)
		return c.files[index].path, file, change{key: key, removed: true}
	}
	object[key] = c.changed(key, object[key])
	return c.files[index].path, file, change{key: key, value: object[key]}
}

// changed returns another value for a key.
func (c *changer) changed(key string, old any) any {
	text, isText := old.(string)
	list, _ := old.([]any)
	switch c.random.IntN(8) {
	case 0, 1:
		if len(c.seen[key]) > 0 {
			return pick(c.random, c.seen[key])
		}
	case 2:
		return pick(c.random, c.words)
	case 3:
		if isText {
			return strings.ToUpper(text)
		}
		if len(list) > 0 {
			list[c.random.IntN(len(list))] = pick(c.random, c.odd)
			return list
		}
	case 4:
		if len(list) > 0 {
			return list[0]
		}
		return []any{old}
	}
	return pick(c.random, c.odd)
}

// mapsIn lists the maps at any depth of a decoded document, in a fixed order.
func mapsIn(value any) (found []map[string]any) {
	switch value := value.(type) {
	case map[string]any:
		found = append(found, value)
		for _, key := range slices.Sorted(maps.Keys(value)) {
			found = append(found, mapsIn(value[key])...)
		}
	case []any:
		for _, item := range value {
			found = append(found, mapsIn(item)...)
		}
	}
	return found
}

// vocabulary lists all the keys of a schema, and all the words of its enumerations.
func vocabulary(schema any) (keys, words []string) {
	for _, object := range mapsIn(schema) {
		properties, _ := object["properties"].(map[string]any)
		keys = slices.AppendSeq(keys, maps.Keys(properties))
		choices, _ := object["enum"].([]any)
		for _, choice := range choices {
			if word, isText := choice.(string); isText {
				words = append(words, word)
			}
		}
	}
	slices.Sort(keys)
	slices.Sort(words)
	return slices.Compact(keys), slices.Compact(words)
}
