package parser

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/transport/registry"
)

var mutations = flag.Int("mutations", 1500, "how many changed files the schema and the parser must agree on")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// decoded is a file as an editor hands it to a validator.
func decoded(text []byte) any {
	return must(jsonschema.UnmarshalJSON(bytes.NewReader(must(yaml.YAMLToJSON(text)))))
}

func decodedSchema() any { return must(jsonschema.UnmarshalJSON(bytes.NewReader(must(Schema())))) }

// compiledSchema also holds the schema to the standard's own.
func compiledSchema(t *testing.T) *jsonschema.Schema {
	t.Helper()
	compiler := jsonschema.NewCompiler()
	if err := compiler.AddResource("schema.json", decodedSchema()); err != nil {
		t.Fatal(err)
	}
	return must(compiler.Compile("schema.json"))
}

// An example is a valid file.
type example struct {
	path string
	text []byte
}

var yamlBlock = regexp.MustCompile("(?s)```yaml\n(.*?)```")

// examples returns the test's own files, the built-in experiments, and the whole files among the manual's examples.
func examples(t *testing.T) (all []example) {
	t.Helper()
	for _, pattern := range []string{"testdata/*.yaml", "../../../experiments/builtin/*.yaml"} {
		paths := must(filepath.Glob(pattern))
		if len(paths) == 0 {
			t.Fatalf("there is no %s", pattern)
		}
		for _, path := range paths {
			all = append(all, example{path: path, text: must(os.ReadFile(path))})
		}
	}
	for _, path := range must(filepath.Glob("../../../docs/*.md")) {
		for _, block := range yamlBlock.FindAllSubmatch(must(os.ReadFile(path)), -1) {
			if _, err := ParseFile(path, block[1]); err == nil {
				all = append(all, example{path: path, text: block[1]})
			}
		}
	}
	return all
}

// checkAgreement reports whether the parser takes a file, and fails the test if the schema does otherwise.
func checkAgreement(t *testing.T, validator *jsonschema.Schema, path string, file any, made change) bool {
	t.Helper()
	_, parserErr := ParseFile(path, must(json.Marshal(file)))
	schemaErr := validator.Validate(file)
	if parserErr == nil && schemaErr != nil {
		t.Errorf("%s, %s: only the schema refuses it: %.600v", path, made, schemaErr)
	}
	var problems document.Problems
	if schemaErr == nil && errors.As(parserErr, &problems) {
		for _, problem := range problems {
			if !isLeftToTheParser(problem, made) {
				t.Errorf("%s, %s: only the parser refuses it: %s: %s\n"+
					"Declare that with the key, or list it in unchecked_test.go if it is of a kind that is listed there.",
					path, made, problem.Path, problem.Message)
			}
		}
	}
	return parserErr == nil
}

func TestTheSchemaTakesTheExamplesAndTheirResolvedTexts(t *testing.T) {
	validator := compiledSchema(t)
	for _, one := range examples(t) {
		e, err := ParseFile(one.path, one.text)
		if err != nil {
			t.Fatal(err)
		}
		for _, text := range [][]byte{one.text, e.Text} {
			if err := validator.Validate(decoded(text)); err != nil {
				t.Errorf("%s: %v", one.path, err)
			}
		}
	}
}

func TestTheSchemaAndTheParserAgreeOnChangedFiles(t *testing.T) {
	validator := compiledSchema(t)
	files := examples(t)
	changer := newChanger(rand.New(rand.NewPCG(1, 2)), decodedSchema(), files)
	accepted := 0
	for range *mutations {
		path, file, made := changer.next()
		if checkAgreement(t, validator, path, file, made) {
			accepted++
		}
	}
	if accepted < *mutations/20 || accepted > *mutations*9/10 {
		t.Errorf("the parser takes %d of %d changed files, so one direction is hardly tried", accepted, *mutations)
	}
}

// offeredKeys are those that the parser says one of a file's maps may have, when it meets a stranger there.
// They are nil for a map whose keys the user chooses.
func offeredKeys(path string, file any, object map[string]any) []string {
	const stranger = "qqqqqqqq"
	object[stranger] = nil
	defer delete(object, stranger)
	_, err := ParseFile(path, must(json.Marshal(file)))
	_, offer, found := strings.Cut(fmt.Sprint(err), `unknown key "`+stranger+`"; choose from `)
	if !found {
		return nil
	}
	offer, _, _ = strings.Cut(offer, "\n")
	return strings.Split(offer, ", ")
}

// This finds a key that is read and is not listed in its map's declaration, or the other way round.
func TestEachMapHasTheSameKeysInTheSchemaAndInTheParser(t *testing.T) {
	validator := compiledSchema(t)
	allKeys, _ := vocabulary(decodedSchema())
	files := examples(t)
	// Each kind of map is tried once, in the shortest file that has it.
	slices.SortStableFunc(files, func(a, b example) int { return len(a.text) - len(b.text) })
	tried := map[string]bool{}
	for _, one := range files {
		file := decoded(one.text)
		for _, object := range mapsIn(file) {
			offered := offeredKeys(one.path, file, object)
			kind := strings.Join(offered, " ")
			if offered == nil || tried[kind] {
				continue
			}
			tried[kind] = true
			for _, key := range slices.Concat(offered, allKeys) {
				if _, given := object[key]; given {
					continue
				}
				object[key] = nil
				if slices.Contains(offered, key) || validator.Validate(file) == nil {
					checkAgreement(t, validator, one.path, file, change{key: key})
				}
				delete(object, key)
			}
		}
	}
	if len(tried) < 20 {
		t.Errorf("only %d kinds of map were found", len(tried))
	}
}

func TestTheSchemaFollowsTheTables(t *testing.T) {
	keys, words := vocabulary(decodedSchema())
	for _, key := range setting.Keys() {
		if !slices.Contains(keys, key) {
			t.Errorf("it lacks the setting %s", key)
		}
	}
	wanted := registry.Transports.Names()
	for _, m := range registry.Metrics() {
		wanted = append(wanted, string(m.Name))
	}
	for _, word := range wanted {
		if !slices.Contains(words, word) {
			t.Errorf("it lacks the word %s", word)
		}
	}
}

// Each of these is wrong in a way that the schema must see, however like the parser's own checks it sounds.
func TestTheSchemaRefuses(t *testing.T) {
	validator := compiledSchema(t)
	const start = "duration: 1s\nnodes: [a, b]\n"
	flow := func(keys string) string { return "flows: {f: {source: a, receivers: b, " + keys + "}}\n" }
	coded := flow("transport: coded")
	for _, rest := range []string{
		"",
		coded + "colour: red",
		coded + "version: 2",
		coded + "measure_from: 0.5",
		coded + "radio: {power: 13}",
		coded + "radio: {cw: 16}",
		coded + "radio: {channel: 15}",
		coded + "radio: {rate: 6pps}",
		coded + "medium: {model: air}",
		coded + "medium: {range: 5m}",
		coded + "medium: {path_loss_exponent: 11}",
		coded + "links: [{from: a}]",
		coded + "events: [{at: 0s, until: 1s, end: true}]",
		coded + "events: [{when: {metric: delay_s, above: 5pps}, end: true}]",
		flow("transport: coded, generation: 256"),
		flow("transport: coded, size: 5Mb"),
		flow("transport: coded, rate: 5MBps"),
		flow("transport: broadcast, generation: 8"),
		flow("transport: elastic, utility: linear"),
		flow("transport: layered"),
		coded + "radio: {cw: 15, backoff: 1ms}",
		coded + "medium: {rician_k: 3dB}",
		coded + "layout: {line: 1m, grid: 1m}",
		coded + "scheduler: {}",
		coded + "allocator: {method: model, placement: nodes}",
		coded + "allocator: {method: broyden-classic, adjust: [power, rate]}",
		coded + "events: [{at: 0s, start: []}]",
		coded + "events: [{when: {metric: app_rtt_s, above: 1}, end: true}]",
		flow("transport: broadcast") + "allocator: {method: model}",
		flow("transport: broadcast") + "allocator: {placement: nodes}",
		coded + "allocator: {method: broyden-classic, objective: total}",
		flow("transport: broadcast, arrivals: poisson"),
		flow("transport: broadcast, udp_out: '127.0.0.1:9'"),
		flow("transport: chunked, files: 2"),
		flow("transport: chunked, save_as: here"),
		flow("transport: chunked, handover: yes, reliability: ack"),
		flow("transport: multipath") + "pricing: {step: constant}",
	} {
		text := []byte(start + rest)
		if _, err := Parse("f", text); err == nil {
			t.Errorf("the parser takes %s", rest)
		}
		if validator.Validate(decoded(text)) == nil {
			t.Errorf("the schema takes %s", rest)
		}
	}
}
