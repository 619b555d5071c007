package runner

import (
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/model/optimum"
)

// The kinds of warning that the runner gives.
var (
	// Unmeetable is for requirements that the network cannot carry. It is known before the run.
	Unmeetable = warning.Kind{Name: "unmeetable", Weight: warning.Grave}
	// OtherWorld is for nodes that were emulated with another file's layout or medium.
	OtherWorld = warning.Kind{Name: "other-world", Weight: warning.Grave}

	noOptimum        = warning.Kind{Name: "no-optimum", Weight: warning.Caution}
	idleCarrierSense = warning.Kind{Name: "idle-carrier-sense", Weight: warning.Caution}
	importDiffers    = warning.Kind{Name: "import-differs", Weight: warning.Caution}
	noReport         = warning.Kind{Name: "no-report", Weight: warning.Caution}
)

// Shortfalls warns of the requirements that cannot be met. If the nodes are to be emulated, it also
// goes by the truth of the file's medium, and warns of a key of that which will have no effect.
func Shortfalls(e *spec.Experiment, emulated bool) []warning.Warning {
	var warnings []warning.Warning
	for _, shortfall := range optimum.Shortfalls(e, emulated) {
		warnings = append(warnings, Unmeetable.Of("%s", shortfall))
	}
	if advice := optimum.CarrierSenseAdvice(e); emulated && advice != "" {
		warnings = append(warnings, idleCarrierSense.Of("%s", advice))
	}
	return append(warnings, ImportWarnings(e, emulated)...)
}

// ImportWarnings names what the experiment leaves out of the files that it imports, and likely slips in its own.
// If the nodes are to be emulated, it also warns where a replay goes beyond its survey.
func ImportWarnings(e *spec.Experiment, emulated bool) (warnings []warning.Warning) {
	for _, remark := range e.Remarks {
		warnings = append(warnings, importDiffers.Of("%s", remark))
	}
	if emulated {
		warnings = append(warnings, doubtsOfTwin(e)...)
	}
	return warnings
}
