// Api prints the exported API of the module in the current folder, one declaration on a line.
// The script scripts/api compares that with the listing that is stored beside this file.
package main

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"log"
	"os"
	"os/exec"
	"slices"
	"strings"
)

const module = "github.com/airloop/airloop"

func main() {
	log.SetFlags(0)
	packages, err := publicPackages()
	if err != nil {
		log.Fatal(err)
	}
	for _, pkg := range packages {
		for _, line := range declarations(pkg) {
			fmt.Printf("%s: %s\n", shortPath(pkg), line)
		}
	}
}

// publicPackages loads the packages that another module can import, as they are built for Linux.
func publicPackages() ([]*types.Package, error) {
	paths, err := goList(`{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./...")
	if err != nil {
		return nil, err
	}
	paths = slices.DeleteFunc(paths, func(path string) bool { return strings.Contains(path+"/", "/internal/") })
	exportFiles, err := goList("{{.Export}}", append([]string{"-export"}, paths...)...)
	if err != nil {
		return nil, err
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(exportFiles[slices.Index(paths, path)])
	})
	var packages []*types.Package
	for _, path := range paths {
		pkg, err := compiled.Import(path)
		if err != nil {
			return nil, err
		}
		packages = append(packages, pkg)
	}
	return packages, nil
}

// goList returns the lines that go list prints with a format.
func goList(format string, args ...string) ([]string, error) {
	cmd := exec.Command("go", append([]string{"list", "-f", format}, args...)...)
	cmd.Env = append(os.Environ(), "GOOS=linux", "GOARCH=amd64")
	cmd.Stderr = os.Stderr
	output, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("go list: %w", err)
	}
	return strings.Split(strings.TrimSpace(string(output)), "\n"), nil
}

func shortPath(pkg *types.Package) string {
	if pkg.Path() == module {
		return pkg.Name()
	}
	return strings.TrimPrefix(pkg.Path(), module+"/")
}

// declarations describes a package's exported names in alphabetical order, each type with its members.
func declarations(pkg *types.Package) []string {
	qualify := func(other *types.Package) string {
		if other == pkg {
			return ""
		}
		return shortPath(other)
	}
	var lines []string
	for _, name := range pkg.Scope().Names() {
		if !token.IsExported(name) {
			continue
		}
		switch object := pkg.Scope().Lookup(name).(type) {
		case *types.TypeName:
			lines = append(lines, describeType(object, qualify)...)
		case *types.Const:
			lines = append(lines, types.ObjectString(object, qualify)+" = "+object.Val().ExactString())
		default:
			lines = append(lines, types.ObjectString(object, qualify))
		}
	}
	return lines
}

// describeType gives a line for a type, and one for each of its exported fields and methods.
func describeType(name *types.TypeName, qualify types.Qualifier) []string {
	head := "type " + types.TypeString(name.Type(), qualify)
	var lines []string
	if name.IsAlias() {
		lines = append(lines, head+" = "+types.TypeString(types.Unalias(name.Type()), qualify))
	}
	receiver := types.Type(types.NewPointer(name.Type()))
	switch underlying := name.Type().Underlying().(type) {
	case *types.Struct:
		lines = append(lines, head+" struct")
		for field := range underlying.Fields() {
			if field.Exported() {
				lines = append(lines, head+", "+types.ObjectString(field, qualify))
			}
		}
	case *types.Interface:
		lines = append(lines, head+" interface")
		receiver = name.Type()
	default:
		lines = append(lines, head+" "+types.TypeString(underlying, qualify))
	}
	for method := range types.NewMethodSet(receiver).Methods() {
		if method.Obj().Exported() {
			lines = append(lines, head+", "+types.ObjectString(method.Obj(), qualify))
		}
	}
	return lines
}
