package protocol

// Within one process the longest messages need not be encoded. That saves half the time of a large virtual run.

// Encode implements bus.Value.
func (r *Report) Encode() []byte { return Encode(r) }

// AsDecoded returns what encoding the report and decoding it again would give. The copy shares
// its lists with the original, so neither end may change those.
func (r *Report) AsDecoded() (*Report, error) {
	copied := *r
	copied.Version = Version
	copied.own = map[string]OwnCounts{}
	for flow, counts := range r.Total {
		if counts.Own != nil {
			copied.own[flow] = counts.Own
		}
	}
	copied.Total = r.Total.asDecoded()
	if r.RoundCounts != nil {
		copied.RoundCounts = new(*r.RoundCounts)
		copied.RoundCounts.Counts = nil
		if len(r.RoundCounts.Counts) > 0 {
			copied.RoundCounts.Counts = r.RoundCounts.Counts.asDecoded()
		}
	}
	if !copied.inBounds() {
		return nil, errBounds
	}
	return &copied, nil
}

// asDecoded has no transport's own counts, and nil for the maps that JSON leaves out.
func (c Counts) asDecoded() Counts {
	decoded := make(Counts, len(c))
	for flow, counts := range c {
		counts.Own = nil
		if len(counts.To) == 0 {
			counts.To = nil
		}
		if len(counts.Carried) == 0 {
			counts.Carried = nil
		}
		decoded[flow] = counts
	}
	return decoded
}

// A SharedJoin is a command to join whose flows are not encoded. Every node is told of every flow,
// and with hundreds of both, reading them would take longer than the run.
type SharedJoin struct {
	withoutFlows []byte
	flows        []Flow
}

// ShareJoin takes a command that has a Join, whose flows must not change afterwards.
func ShareJoin(command Command) *SharedJoin {
	join := *command.Join
	shared := &SharedJoin{flows: join.Flows}
	join.Flows = nil
	command.Join = &join
	shared.withoutFlows = Encode(&command)
	return shared
}

// Command returns a new copy of the command, whose flows are the shared ones.
func (s *SharedJoin) Command() (*Command, error) {
	command := new(Command)
	if err := Decode(s.withoutFlows, command); err != nil {
		return nil, err
	}
	command.Join.Flows = s.flows
	return command, nil
}

// Encode implements bus.Value.
func (s *SharedJoin) Encode() []byte {
	command, err := s.Command()
	if err != nil {
		return s.withoutFlows // Its receiver will refuse it for the same reason.
	}
	return Encode(command)
}

// A FinalAnswer is an [Answer] whose last report is not encoded.
type FinalAnswer struct {
	withoutReport []byte
	report        *Report
}

// ShareFinal takes an answer that has a Final.
func ShareFinal(answer Answer) *FinalAnswer {
	shared := &FinalAnswer{report: answer.Final}
	answer.Final = nil
	shared.withoutReport = Encode(&answer)
	return shared
}

// AsDecoded is as for a [Report].
func (f *FinalAnswer) AsDecoded() (answer *Answer, err error) {
	answer = new(Answer)
	if err := Decode(f.withoutReport, answer); err != nil {
		return nil, err
	}
	answer.Final, err = f.report.AsDecoded()
	return answer, err
}

// Encode implements bus.Value.
func (f *FinalAnswer) Encode() []byte {
	var answer Answer
	if err := Decode(f.withoutReport, &answer); err != nil {
		return f.withoutReport // Its receiver will refuse it for the same reason.
	}
	answer.Final = f.report
	return Encode(&answer)
}
