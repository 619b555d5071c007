package protocol

import (
	"fmt"
	"testing"
)

func TestNumbersBeyondAllPhysicsAreRefused(t *testing.T) {
	for _, c := range []struct {
		into      Message
		fields    string // with %s for the number
		good, bad string
	}{
		{new(Round), `"length_ns":%s`, "0", "-1"},
		{new(Round), `"timetable":{"cycle_ns":%s}`, "1000000", "0"},
		{new(Round), `"timetable":{"cycle_ns":1000000,"turns":[{"frames":1,"hears":%s}]}`, "0.5", "0"},
		{new(Round), `"probes":{"rates_bps":[6000000],"repeats":1,"frame_bytes":%s}`, "18", "17"},
		{new(Round), `"probes":{"rates_bps":[%s],"repeats":1,"frame_bytes":100}`, "6000000", ""},
		{new(Presence), `"radios":[{"power_range":{"max_dbm":%s}}]`, "30", "1e9"},
		{new(Command), `"set":{"power_dbm":%s}`, "30", "1e9"},
		{new(Command), `"set":{"decide":{"outline":{"Nodes":[{"Counted":%s}]}}}`, "1", "-1"},
		{new(Command), `"join":{"flows":[{"stop_ns":%s}]}`, "1", "9000000000000000000"},
		{new(Report), `"window":{"signal_dbm":{"a":%s}}`, "-90", "-1e9"},
		{new(Report), `"window":{"counts":{"f":{"sent":%s}}}`, "0", "-1"},
		{new(Answer), `"final":{"elapsed_ns":%s}`, "1", "-1"},
	} {
		for _, number := range []string{c.good, c.bad} {
			text := fmt.Sprintf(`{"version":1,`+c.fields+`}`, number)
			if err := Decode([]byte(text), c.into); (err == nil) != (number == c.good) {
				t.Errorf("%s gives %v", text, err)
			}
		}
	}
}
