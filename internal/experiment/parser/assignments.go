package parser

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/setting"
)

// IsRadioKey reports whether a file could give a key to a radio.
func IsRadioKey(key string) bool {
	return slices.Contains(setting.Keys(), key) || slices.Contains(fixedRadioNames, key)
}

// ParseAssignments reads the settings that a person gives by hand, by the rules of a file's event.
// An error quotes a value only if its key is a setting's, since any other may be a passphrase.
func ParseAssignments(assignments []setting.Assignment) (setting.Values, error) {
	if err := checkAssignedKeys(assignments); err != nil {
		return setting.Values{}, err
	}
	var values setting.Values
	for _, assignment := range assignments {
		one, err := setting.Parse(assignment.Key, strings.TrimSpace(assignment.Value))
		if err != nil {
			return setting.Values{}, fmt.Errorf("%s: %w", assignment.Key, err)
		}
		values = values.And(one)
	}
	return values, nil
}

func checkAssignedKeys(assignments []setting.Assignment) error {
	if len(assignments) == 0 {
		return errors.New("give a setting: choose from " + settingChoices())
	}
	// These come first, since the rest of a passphrase with a space in it may look like another key.
	for _, assignment := range assignments {
		if slices.Contains(fixedRadioNames, assignment.Key) {
			return fmt.Errorf("%s is fixed for a whole run: give it in the experiment file", assignment.Key)
		}
	}
	for i, assignment := range assignments {
		key := assignment.Key
		if !slices.Contains(setting.Keys(), key) {
			return fmt.Errorf("%.40q is not a radio's setting: choose from %s", key, settingChoices())
		}
		for _, earlier := range assignments[:i] {
			if earlier.Key == key {
				return fmt.Errorf("%s is given twice", key)
			}
			if setting.GroupOf(earlier.Key) == setting.GroupOf(key) {
				return fmt.Errorf("give %s or %s, not both: one replaces the other", earlier.Key, key)
			}
		}
	}
	return nil
}

func settingChoices() string { return strings.Join(setting.Keys(), ", ") }
