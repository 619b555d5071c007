package protocol

import "time"

// SharesAir says that an agent takes [Routes], makes a [Bid] for each of its queues, and keeps them to the timetable.
const SharesAir Ability = "routes"

// Routes are the trees that the controller has found, by flow. A flow has one for each that its file gives or leaves open.
type Routes map[string][][]Hop

// A Bid is a claim on the air for the queues of a flow at a node.
type Bid struct {
	// Flow stands for all of its family's, if those share their turns. It is then the first of them in the run.
	Flow int `json:"flow"`
	// To is the neighbour that the queues are for, or [Everyone] if they are all of the radio's.
	To int `json:"to"`
	// Peers are the neighbours to which it sends unicast frames, and Broadcast says that it sends to everyone.
	Peers     []int `json:"peers,omitempty"`
	Broadcast bool  `json:"broadcast,omitempty"`
	// Load is the share of the time that the queues would fill, as packets have lately come.
	Load float64 `json:"load"`

	// Backlog is the queue's, if its policy goes by backlogs.
	Backlog *Backlog `json:"backlog,omitempty"`
	// Price, in place of a backlog, is what the queues' flows pay for the air at their present Load.
	Price float64 `json:"price,omitempty"`
	// Plain, in place of either, lists flows that have no utility. Each is owed a fair share.
	Plain []PlainUse `json:"plain,omitempty"`
}

// A Backlog is one flow's queue for one link, in the mean over a round. Its weight is Lead × Capacity × Worth.
type Backlog struct {
	// Lead is the differential backlog: its packets times its Receivers, less the same beyond the link.
	Lead      float64 `json:"lead"`
	Receivers int     `json:"receivers"`
	Capacity  float64 `json:"capacity_pps"`
	// Worth is in utility.
	Worth float64 `json:"worth"`

	// The rest say how the lead would move. Room is the packets that the counter can take before it
	// drops. Arriving is what comes to the queue, and Standing the fewest real packets that it held.
	Room     float64 `json:"room"`
	Arriving float64 `json:"arriving_pps"`
	Standing float64 `json:"standing,omitempty"`
	// Stiffness is how much of the lead a packet takes away at the link's far end, if that is a receiver.
	Stiffness float64 `json:"stiffness,omitempty"`
}

// A PlainUse is one flow without a utility on a radio.
type PlainUse struct {
	Flow int `json:"flow"`
	// Time is what the radio spends on one of the flow's packets.
	Time time.Duration `json:"time_ns"`
}

// AirCounts are running totals of the frames that a radio has sent to one neighbour, or to everyone.
type AirCounts struct {
	Frames int64 `json:"frames"`
	// GivenUp were never acknowledged. It means nothing unless Confirmed says that the driver tells.
	GivenUp   int64 `json:"given_up,omitempty"`
	Confirmed bool  `json:"confirmed,omitempty"`
	// Attempts counts the retries too, and Airtime is how long they were all on the air. Both
	// are of the Counted frames, for which the driver told the retries.
	Counted  int64         `json:"counted,omitempty"`
	Attempts int64         `json:"attempts,omitempty"`
	Airtime  time.Duration `json:"airtime_ns,omitempty"`
	// Took is the time that the radio spent on unicast frames with a payload. Ideal is what those
	// that arrived would have taken on an idle channel, each at its first attempt.
	Took  time.Duration `json:"took_ns,omitempty"`
	Ideal time.Duration `json:"ideal_ns,omitempty"`
}

// Since returns what was counted after earlier totals.
func (c AirCounts) Since(earlier AirCounts) AirCounts {
	return AirCounts{
		Frames:   c.Frames - earlier.Frames,
		GivenUp:  c.GivenUp - earlier.GivenUp,
		Counted:  c.Counted - earlier.Counted,
		Attempts: c.Attempts - earlier.Attempts,
		Airtime:  c.Airtime - earlier.Airtime,
		Took:     c.Took - earlier.Took,
		Ideal:    c.Ideal - earlier.Ideal,
	}
}
