package surveyor

import (
	"errors"
	"fmt"
	"time"

	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/spec"
)

// Calibration returns an experiment that only calibrates another's radios, and about how long that takes.
// It keeps the nodes, their radio keys and the medium.
func Calibration(e *spec.Experiment) (only *spec.Experiment, takes time.Duration, err error) {
	single, err := withBareRadios(e)
	if err != nil {
		return nil, 0, err
	}
	only, err = single.With(append(withoutTraffic(),
		"name="+asYAML(fmt.Sprintf("calibration of %.150s", e.Name)),
		"calibrate=true",
		"duration=1ms",
		"events=",
		"flows=",
	)...)
	if err != nil {
		return nil, 0, err
	}
	radios := only.RadioCount()
	if radios < 2 {
		return nil, 0, errors.New("a calibration needs two nodes with radios, since each is measured by its neighbours")
	}
	return only, calibration.Takes(radios), nil
}
