package parser

import (
	"slices"
	"time"

	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/text/document"
	"github.com/airloop/airloop/internal/text/schema"
	"github.com/airloop/airloop/internal/transport"
	"github.com/airloop/airloop/internal/transport/registry"
)

// transportSections declares each family's own key at the top of the file.
func transportSections() schema.Group {
	var keys schema.Group
	for _, family := range registry.Transports.Families() {
		if section := family.Section; section != nil {
			members := registry.Transports.Where(func(d *transport.Descriptor) bool { return d.Family == family })
			keys = append(keys,
				schema.Compound{Name: section.Key, Doc: section.Doc, Shape: schema.Map(section.Keys)},
				schema.Needs(section.Key, hasFlowOf(members)),
			)
		}
	}
	for _, descriptor := range registry.Transports {
		if own := descriptor.Keys.SectionKeys; own != nil {
			givesOne := schema.Is(descriptor.Family.Section.Key, schema.Gives(own...))
			keys = append(keys, schema.When(givesOne, hasFlowOf(transport.Table{descriptor})))
		}
	}
	return keys
}

// hasFlowOf is the condition that the file has a flow of one of some transports.
func hasFlowOf(transports transport.Table) *schema.Shape {
	return schema.AnyEntry(flowsKey.Name, schema.Says(transportKey.Name, transports.Names()...))
}

// readTransportSections reads each family's own key at the top of the file.
func (r *reader) readTransportSections() {
	used := registry.Transports.UsedBy(r.Flows).Families()
	for _, family := range registry.Transports.Families() {
		section := family.Section
		if section == nil {
			continue
		}
		f := r.root.Key(section.Key)
		if slices.Contains(used, family) {
			r.Sections = append(r.Sections, section.Read(r.file(), f))
		} else if f.Given() && f.Err() == nil {
			f.Fail("%s", section.Unused)
		}
	}
}

// settleTransports lets each family fill in what depends on the rest of the file.
func (r *reader) settleTransports() {
	for _, family := range registry.Transports.UsedBy(r.Flows).Families() {
		if family.Settle != nil {
			family.Settle(r.file())
		}
	}
}

// A transportsFile is the reader as the transports see it. It implements [transport.File].
type transportsFile struct{ r *reader }

func (r *reader) file() transport.File { return transportsFile{r} }

func (t transportsFile) Experiment() *spec.Experiment { return t.r.Experiment }

func (t transportsFile) Root() *document.Field { return t.r.root }

func (t transportsFile) NodeSet(f *document.Field) []int { return t.r.nodeSet(f) }

func (t transportsFile) TimeInRun(f *document.Field) time.Duration { return t.r.timeInRun(f) }

func (t transportsFile) Tree(paths, blamed *document.Field, flow *spec.Flow) spec.Tree {
	return t.r.readTree(paths, blamed, flow)
}

func (t transportsFile) MeasuresRoutes() bool { return t.r.measuresRoutes() }

func (t transportsFile) UnknownName(f *document.Field) (name string, known []string) {
	r := t.r
	named := members(f)
	if len(named) != 1 || r.knowsName(named[0].name) {
		return "", nil
	}
	return named[0].name, r.nodesAndGroups()
}

func (t transportsFile) Reaches(sources []int) func(node int) bool {
	parentOf := parents{}
	for _, source := range sources {
		if _, reached := parentOf[source]; !reached {
			parentOf[source] = source
			t.r.extendTree(source, parentOf)
		}
	}
	return func(node int) bool {
		_, reached := parentOf[node]
		return reached
	}
}

// knowsName reports whether a name stands for any node or group.
func (r *reader) knowsName(name string) bool {
	_, isNode := r.index[name]
	longName, ambiguous := r.directory.Find(name)
	return isNode || r.groups[name] != nil || longName != "" || ambiguous != nil
}
