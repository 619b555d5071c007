package parser

import (
	"fmt"
	"slices"
	"strings"

	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/spec"
	"github.com/airloop/airloop/radio"
)

// closedChannels are those that common countries have long forbidden, as Linux's wireless-regdb has them.
// The list is not complete: a real radio goes by its own machine's database.
var closedChannels = []struct {
	countries   string
	first, last radio.Channel
}{
	{countries: "US AS GU MP PR VI", first: 12, last: 14},
	{countries: "JP", first: 149, last: 177},
	{countries: "CN", first: 96, last: 144},
	{countries: "AU", first: 120, last: 128},
	{countries: "AT BE CH CZ DE DK ES FI FR GR IE IT NL NO PL PT SE", first: 177, last: 177},
	{countries: "BR CN GB KR TW", first: 169, last: 177},
}

// mayHaveChannel14 lists the domains in whose rules the database has its frequencies.
const mayHaveChannel14 = "00 JP MY PK"

// A tuning is a channel in a country. What the file leaves open is zero.
type tuning struct {
	country string
	channel radio.Channel
}

func (t tuning) then(values setting.Values) tuning {
	if country, given := setting.Country.In(values); given {
		t.country = country
	}
	if channel, given := setting.Channel.In(values); given {
		t.channel = channel
	}
	return t
}

// check returns an error only if the channel is certain to be forbidden.
func (t tuning) check() error {
	isAmong := func(countries string) bool { return slices.Contains(strings.Fields(countries), t.country) }
	if t.country == "" || t.channel == 0 {
		return nil
	}
	for _, closed := range closedChannels {
		if t.channel < closed.first || t.channel > closed.last || !isAmong(closed.countries) {
			continue
		}
		if closed.first == closed.last {
			return fmt.Errorf("channel %d is not allowed in %s: choose another", t.channel, t.country)
		}
		return fmt.Errorf("channel %d is not allowed in %s: choose one outside %d to %d",
			t.channel, t.country, closed.first, closed.last)
	}
	if t.channel == 14 && !isAmong(mayHaveChannel14) {
		return fmt.Errorf("channel 14 is not allowed in %s, as it is Japan's: choose another", t.country)
	}
	return nil
}

// checkChannels follows each radio's country and channel through the run.
func (r *reader) checkChannels() {
	if r.files.saved {
		return // The run has been made, and its results must open.
	}
	tunings := make([]tuning, len(r.Nodes))
	for i, node := range r.Nodes {
		tunings[i] = tuning{}.then(node.Radio.Settings)
		if err := tunings[i].check(); err != nil {
			r.radioField(i, setting.Channel.Key).Fail("%v", err)
			return
		}
		for _, channel := range node.Radio.Channels {
			if err := (tuning{country: tunings[i].country, channel: channel}).check(); err != nil {
				r.radioField(i, channelsKey.Name).Fail("%v", err)
				return
			}
		}
	}
	r.checkTriggeredChannels(tunings)
	r.checkTimedChannels(tunings)
}

// checkTimedChannels judges each radio once all the events of an instant have happened.
func (r *reader) checkTimedChannels(tunings []tuning) {
	var retuned []int
	for i, event := range r.Events {
		if (tuning{}).then(event.Radio.Settings) != (tuning{}) {
			for _, node := range event.Nodes {
				tunings[node] = tunings[node].then(event.Radio.Settings)
			}
			retuned = append(retuned, event.Nodes...)
		}
		if i+1 < len(r.Events) && r.Events[i+1].At == event.At {
			continue
		}
		for _, node := range retuned {
			if err := tunings[node].check(); err != nil {
				eventsKey.In(r.root).Fail("%s at %v: %v", r.names[node], event.At, err)
				return
			}
		}
		retuned = retuned[:0]
	}
}

// checkTriggeredChannels judges the events that may come at any time. A starting country holds for
// them only if no event changes one.
func (r *reader) checkTriggeredChannels(start []tuning) {
	setsCountry := func(event spec.Event) bool { return setting.Country.Of(event.Radio.Settings) != "" }
	triggerSetsCountry := func(trigger spec.Trigger) bool { return setsCountry(trigger.Event) }
	countriesStay := !slices.ContainsFunc(r.Events, setsCountry) && !slices.ContainsFunc(r.Triggers, triggerSetsCountry)
	for _, trigger := range r.Triggers {
		for _, node := range trigger.Event.Nodes {
			var before tuning
			if countriesStay {
				before.country = start[node].country
			}
			if err := before.then(trigger.Event.Radio.Settings).check(); err != nil {
				eventsKey.In(r.root).Fail("%s: %v", r.names[node], err)
				return
			}
		}
	}
}
