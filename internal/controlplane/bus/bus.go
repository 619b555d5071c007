// Package bus is the control plane as a state machine sees it, and the version
// of it that lives in memory.
package bus

import "strings"

// A Handler takes a message on the goroutine of the subscriber's clock. It must
// not change the payload.
type Handler func(topic string, payload []byte)

// A Bus is one client's connection to a broker. Its methods never block, and are
// called from the goroutine of the client's clock. Messages may be lost, repeated
// or late: whoever needs one to arrive sends it until it is answered.
type Bus interface {
	Publish(topic string, payload []byte)
	// Announce publishes a retained message, and again after each reconnection.
	Announce(topic string, payload []byte)
	// Subscribe takes a filter in which + stands for one level. A client's filters
	// must not overlap. After cancel, the handler is not called again.
	Subscribe(filter string, handle Handler) (cancel func())
}

// A Value is a message that has not been encoded. Nobody may change it once it is published.
type Value interface{ Encode() []byte }

// A ValueHandler is a [Handler] for a message that was published as a [Value].
type ValueHandler func(topic string, value Value)

// A Local bus has all its clients in one process, so it encodes a value only for a subscriber that needs bytes.
type Local interface {
	PublishValue(topic string, value Value)
	// SubscribeToValues is Subscribe, with a second handler for what was published as a value.
	SubscribeToValues(filter string, handle Handler, handleValue ValueHandler) (cancel func())
}

// Matches reports whether a topic falls under a filter.
func Matches(filter, topic string) bool {
	for {
		want, filterRest, moreWanted := strings.Cut(filter, "/")
		level, topicRest, more := strings.Cut(topic, "/")
		levelMatches := want == "+" || want == level
		if !levelMatches || more != moreWanted {
			return false
		}
		if !more {
			return true
		}
		filter = filterRest
		topic = topicRest
	}
}

// SubscribeToBoth subscribes to encoded messages, and also to values if the bus is [Local].
func SubscribeToBoth(b Bus, filter string, handle Handler, handleValue ValueHandler) (cancel func()) {
	if local, isLocal := b.(Local); isLocal {
		return local.SubscribeToValues(filter, handle, handleValue)
	}
	return b.Subscribe(filter, handle)
}
