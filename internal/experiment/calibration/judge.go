package calibration

import "fmt"

// A judge works out one radio's calibration.
type judge struct {
	*Evidence
	index  int
	all    []Evidence
	reach  *reach
	result *Radio
}

// Judge returns a calibration for each radio's evidence.
func Judge(all []Evidence) []*Radio {
	reach := newReach(all)
	results := make([]*Radio, len(all))
	for i := range all {
		results[i] = &Radio{Card: all[i].Card}
		j := judge{Evidence: &all[i], index: i, all: all, reach: reach, result: results[i]}
		j.judgeReach()
		if held := j.judgeWait(); held {
			continue
		}
		j.judgePower()
		j.judgeRates()
		j.judgeWindow()
		j.judgeFlood()
	}
	// A radio whose power is wrong makes its links lopsided too, so this needs all the other verdicts.
	for i := range all {
		j := judge{Evidence: &all[i], index: i, all: all, reach: reach, result: results[i]}
		j.judgeReadings(results)
	}
	return results
}

func (j judge) fault(kind Kind, format string, args ...any) {
	j.result.Faults = append(j.result.Faults, Fault{Kind: kind, Text: fmt.Sprintf(format, args...)})
}

func (j judge) note(format string, args ...any) {
	j.result.Notes = append(j.result.Notes, fmt.Sprintf(format, args...))
}
