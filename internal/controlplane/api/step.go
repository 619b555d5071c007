package api

import (
	"context"
	"encoding/json"
	"time"
)

// LongPoll is how long a controller waits for a run's next observation. It is less than a client waits for an answer.
const LongPoll = 10 * time.Second

// A Turn is one observation of a run whose allocator has the method client. It is empty if none came in time.
type Turn struct {
	// Number counts the run's observations from 1.
	Number      int             `json:"number,omitempty"`
	Observation json.RawMessage `json:"observation,omitempty"`
	// Last says that the run has ended, and takes no answer.
	Last bool `json:"last,omitempty"`
}

// An AnswerRequest answers the observation with that number.
type AnswerRequest struct {
	Number int             `json:"number"`
	Answer json.RawMessage `json:"answer"`
}

// Answered names the observation whose answer a run has taken.
type Answered struct {
	Number int `json:"number"`
}

// Observation waits up to [LongPoll] for an observation that is unanswered, or the run's last.
func (c Client) Observation(ctx context.Context, id string) (Turn, error) {
	return Get[Turn](ctx, c, runPath(id)+"/observation")
}

// Answer gives a run the answer that it waits for.
func (c Client) Answer(ctx context.Context, id string, request AnswerRequest) error {
	_, err := Post[Answered](ctx, c, runPath(id)+"/answer", request)
	return err
}
