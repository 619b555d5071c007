package airloop_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/airloop/airloop"

// imports lists each package's own, on every system, by folder. It reads the files itself, so that go test knows when they change.
func imports(t *testing.T) map[string][]string {
	all := map[string][]string{}
	err := fs.WalkDir(os.DirFS("."), ".", func(name string, _ fs.DirEntry, err error) error {
		if name == "bench" || name == ".git" || name == ".cache" {
			return fs.SkipDir
		} else if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		own := all[path.Dir(name)]
		for _, imported := range file.Imports {
			if rest, ours := strings.CutPrefix(strings.Trim(imported.Path.Value, `"`), module); ours {
				own = append(own, path.Clean("./"+rest))
			}
		}
		all[path.Dir(name)] = own
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func TestImportsPointDownTheTableInTheDocs(t *testing.T) {
	page, err := os.ReadFile("docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	_, table, _ := strings.Cut(string(page), "| Packages | Job |")
	table, _, _ = strings.Cut(table, "\n\n")
	rows, graph := map[string]int{}, imports(t)
	for row, line := range strings.Split(table, "\n")[2:] {
		for _, entry := range regexp.MustCompile("`(\\./)?([^`]*)`").FindAllStringSubmatch(strings.Split(line, "|")[1], -1) {
			folder, below := strings.CutSuffix(entry[2], "/...")
			if entry[1] == "" {
				folder = "internal/" + folder
			} else if folder == "" {
				folder = "."
			}
			for p := range graph {
				if p == folder || below && rows[p] == 0 && strings.HasPrefix(p, folder+"/") {
					rows[p] = row + 1
				}
			}
		}
	}
	for _, p := range slices.Sorted(maps.Keys(graph)) {
		if rows[p] == 0 {
			t.Errorf("%s is not in the table", p)
		}
		for _, imported := range graph[p] {
			if rows[imported] < rows[p] {
				t.Errorf("%s imports %s, which is above it", p, imported)
			}
		}
	}
}

func TestTheActorsAreKeptApart(t *testing.T) {
	graph := imports(t)
	for from, forbidden := range map[string][]string{
		"controller/internal/core": {"nodeagent", "internal/emulator", "internal/model/optimum"},
		"cmd/airloop-agent":        {"controller/internal/core", "internal/emulator", "internal/model/optimum", "internal/controlplane/broker", "internal/experiment/report"},
	} {
		for reached, i := []string{from}, 0; i < len(reached); i++ {
			for _, next := range graph[reached[i]] {
				if slices.Contains(forbidden, next) {
					t.Errorf("%s reaches %s through %s", from, next, reached[i])
				} else if !slices.Contains(reached, next) {
					reached = append(reached, next)
				}
			}
		}
		if len(graph[from]) == 0 {
			t.Errorf("there is no %s", from)
		}
	}
}
