package setting

import (
	"slices"
	"time"

	"github.com/airloop/airloop/radio"
)

// A Tuner applies settings to a radio, and finds out what came of each.
type Tuner struct {
	device radio.Device
	read   radio.Settings // as last read back

	pacing      time.Duration
	radioPaces  bool
	windowError error // why the last backoff left the window alone
}

// An Outcome is what came of one setting, in words for people.
type Outcome struct {
	Setting string
	Asked   string
	Applied string // "unknown" if it cannot be read back
	Note    string // why it differs from what was asked
	Refused string
}

// NewTuner takes a radio that has been claimed.
func NewTuner(device radio.Device) *Tuner { return &Tuner{device: device} }

// Apply goes on past a refusal. Of several values in one group, it takes the first.
func (t *Tuner) Apply(wanted Values) []Outcome {
	var outcomes []Outcome
	var groups []string
	for row, asked := range wanted.all {
		group := row.Called().GroupName()
		if group == "" || slices.Contains(groups, group) {
			continue
		}
		groups = append(groups, group)
		outcomes = append(outcomes, row.apply(t, asked))
	}
	t.ReadBack()
	return outcomes
}

// ReadBack asks the radio what is in force. Whatever cannot be read stays unknown.
func (t *Tuner) ReadBack() (err error) {
	t.read, err = t.device.Read()
	return err
}

// InForce returns the settings as last read back.
func (t *Tuner) InForce() Values {
	fields := map[string]value{}
	for _, row := range Table {
		if found := row.read(t); found != nil {
			fields[row.Called().Message] = found
		}
	}
	return Values{byField: fields}
}
