package runner

import (
	"cmp"
	"slices"

	"github.com/airloop/airloop/internal/emulator"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/mac"
	"github.com/airloop/airloop/radio"
)

var (
	unsurveyedPower = warning.Kind{Name: "unsurveyed-power", Weight: warning.Caution}
	unsurveyedRate  = warning.Kind{Name: "unsurveyed-rate", Weight: warning.Caution}
	inventedHidden  = warning.Kind{Name: "invented-hidden-nodes", Weight: warning.Caution}
)

// doubtsOfTwin warns where a replay goes beyond what its survey measured.
func doubtsOfTwin(e *spec.Experiment) (warnings []warning.Warning) {
	replay := e.Medium.Replay
	if replay == nil {
		return nil
	}
	var doubts warning.List
	for node, start := range emulator.StartingSettings(e) {
		if doubt, some := doubtOfPower(e, node, start.Power); some && !start.Off {
			doubts.Add(doubt)
		}
		if doubt, some := doubtOfRate(e, node); some && !start.Off {
			doubts.Add(doubt)
		}
	}
	warnings = doubts.Merged()
	why := replay.WhyFaintLinksAreMissing(e.Medium.CarrierSense)
	if why == "" || e.Medium.Model != spec.WiFi {
		return warnings
	}
	if pair, found := replay.HiddenPair(len(e.Nodes)); found {
		warnings = append(warnings, inventedHidden.Of("the survey may invent hidden nodes, such as %s and %s: %s, "+
			"and radios also wait for frames that are too weak for that. Use one taken at the lowest bit rate, or by airloop survey",
			e.Nodes[pair[0]].Name, e.Nodes[pair[1]].Name, why))
	}
	return warnings
}

func doubtOfRate(e *spec.Experiment, node int) (doubt warning.Warning, some bool) {
	own := e.Nodes[node].Radio
	used := cmp.Or(own.Faults.FixedRate, own.BitRate())
	fastest := e.Medium.Replay.FastestRate(node)
	if fastest == 0 || used <= max(fastest, mac.Rates[0]) {
		return doubt, false
	}
	return unsurveyedRate.At(e.Nodes[node].Name, "the survey has no frames faster than %v, so what arrives at %v is a guess; "+
		"if the real radio sends no faster, give it fixed_rate, or give medium.calibration", fastest, used), true
}

func doubtOfPower(e *spec.Experiment, node int, start radio.Power) (doubt warning.Warning, some bool) {
	const roundingError = 0.5 // dB
	used := powersUsed(e, node, start)
	tried, known := e.Medium.Replay.Powers(node)
	name := e.Nodes[node].Name
	switch {
	case !known && used.Min < used.Max:
		return unsurveyedPower.At(name, "the survey names no power, so changing it changes nothing: give medium.survey_power"), true
	case !known, tried.Min < tried.Max:
		return doubt, false
	case used.Min > tried.Min-roundingError && used.Max < tried.Max+roundingError:
		return doubt, false
	}
	if curve := e.Nodes[node].Radio.PowerCurve; curve != nil {
		measured := radio.PowerRange{Min: curve[0].Set, Max: curve[len(curve)-1].Set}
		covered := measured.Min <= min(used.Min, tried.Min) && max(used.Max, tried.Max) <= measured.Max
		return unsurveyedPower.At(name, "the survey has only the power %v, and its power curve only %v, "+
			"so its signal at other powers is a guess", tried.Max, measured), !covered
	}
	replayedAt := used.String()
	if used.Min == used.Max {
		replayedAt = used.Min.String()
	}
	return unsurveyedPower.At(name, "the survey has only the power %v, and is replayed at %s as if all of the difference "+
		"reached the air; on real cards often half does: survey several powers, or give medium.calibration", tried.Max, replayedAt), true
}

// powersUsed spans those that a node starts with, that events give it, and that the allocator may choose.
func powersUsed(e *spec.Experiment, node int, start radio.Power) radio.PowerRange {
	limits := emulator.PowerLimits(e)
	powers := []radio.Power{start}
	for _, event := range e.EveryEvent() {
		if power, sets := setting.Power.In(event.Radio.Settings); sets && slices.Contains(event.Nodes, node) {
			powers = append(powers, limits.Clamp(power))
		}
	}
	if e.Allocator.Adjusts(setting.Power.Key) {
		allowed := limits
		if wanted := e.Nodes[node].Radio.PowerRange; wanted != nil {
			allowed, _ = wanted.Within(limits)
		}
		powers = append(powers, allowed.Min, allowed.Max)
	}
	return radio.PowerRange{Min: slices.Min(powers), Max: slices.Max(powers)}
}
