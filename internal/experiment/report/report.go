// Package report draws the results of a run, or a comparison of several, as one web page that
// needs nothing else. What it draws comes from the transports' descriptors and from the tables
// of settings and metrics, so a new entry in those needs no change here.
package report

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"gonum.org/v1/plot/vg"

	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/host/atomicfile"
)

//go:embed *.html
var templateFiles embed.FS

// The page holds these two itself, so that it is one file.
var (
	//go:embed report.css
	styleSheet string
	//go:embed report.js
	script string
)

// ScriptSource names a page's own script, and no other, in a Content-Security-Policy.
func ScriptSource() string {
	digest := sha256.Sum256([]byte(script))
	return "'sha256-" + base64.StdEncoding.EncodeToString(digest[:]) + "'"
}

// templates are parsed when first needed, since most commands draw nothing.
var templates = sync.OnceValue(func() *template.Template {
	functions := template.FuncMap{
		"isLong": func(table results.Table) bool { return len(table.Rows) > manyReceivers },
		"style":  func() template.CSS { return template.CSS(styleSheet) },
		"script": func() template.JS { return template.JS(script) },
	}
	return template.Must(template.New("").Funcs(functions).ParseFS(templateFiles, "*.html"))
})

// A Report is a page, and the figures on it.
type Report struct {
	writePage func(io.Writer) error
	sections  []section
	// savedWidth is that of the figures in files of their own.
	savedWidth vg.Length
}

// A section is the figures under one heading. The page leaves it out if it has nothing to show.
type section struct {
	Title   string
	Note    string
	Class   columns
	Figures []figure
	// Absence stands in place of the figures, and says why there are none.
	Absence string
}

// columns is the CSS class that says how many figures stand side by side.
type columns string

const (
	oneColumn  columns = ""
	twoColumns columns = "grid wide"
	// threeColumns is for small charts, one for each node, whose titles are only the nodes' names.
	threeColumns columns = "grid"
)

func newReport[Page any](templateName string, page Page, sections []section, style spec.Figures) *Report {
	return &Report{
		writePage:  func(to io.Writer) error { return templates().ExecuteTemplate(to, templateName, page) },
		sections:   sections,
		savedWidth: cmp.Or(vg.Length(style.Width), usualSavedWidth),
	}
}

// Save writes report.html to a folder, and each figure to its figures/ in the given formats.
func (r *Report) Save(folder string, formats ...string) error {
	var page bytes.Buffer
	if err := r.writePage(&page); err != nil {
		return err
	}
	for _, format := range formats {
		if err := r.saveFigures(filepath.Join(folder, "figures"), format); err != nil {
			return err
		}
	}
	return atomicfile.Write(filepath.Join(folder, results.ReportFile), page.Bytes(), 0o666)
}

// saveFigures numbers the files in the order of the page.
func (r *Report) saveFigures(folder, format string) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	number := 0
	for _, s := range r.sections {
		for _, f := range s.Figures {
			number++
			title := f.Title
			if s.Class == threeColumns {
				title = s.Title + ": " + title
			}
			name := fmt.Sprintf("%02d-%s.%s", number, strings.ToLower(results.SafeName(title)), format)
			if err := f.save(filepath.Join(folder, name), format, r.savedWidth); err != nil {
				return err
			}
		}
	}
	return nil
}

// firstOf returns at most so many items.
func firstOf[T any](items []T, most int) []T { return items[:min(len(items), most)] }
