package elastic

import "github.com/airloop/airloop/internal/transport/market"

// pathPacket is the type of all of a flow's control packets.
const pathPacket market.PacketType = 0

// roundModulus keeps the number of a round within what a float32 holds exactly.
const roundModulus = 1 << 20

// A request goes from the source to the receiver, and tells each link the flow's demand.
type request struct {
	round   float64 // counts the source's choices of a rate
	rate    float64 // packets a second
	maxRate float64 // the most that the source would ask for at any price
}

const requestSize = 3

func (r request) encode() []float64 { return []float64{r.round, r.rate, r.maxRate} }

func decodeRequest(values []float64) request {
	return request{round: values[0], rate: values[1], maxRate: values[2]}
}

// A feedback goes back to the source, and describes the path from its sender on.
type feedback struct {
	round    float64 // of the request that it answers
	price    float64 // of a packet, summed over the links
	capacity float64 // of the narrowest link, in packets a second
	fresh    bool    // every link has updated its price since the round began
}

const feedbackSize = 4

func (f feedback) encode() []float64 {
	fresh := 0.0
	if f.fresh {
		fresh = 1
	}
	return []float64{f.round, f.price, f.capacity, fresh}
}

func decodeFeedback(values []float64) feedback {
	return feedback{round: values[0], price: values[1], capacity: values[2], fresh: values[3] != 0}
}
