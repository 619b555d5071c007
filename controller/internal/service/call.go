package service

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"

	"github.com/airloop/airloop/internal/controlplane/api"
	"github.com/airloop/airloop/internal/text/plaintext"
)

// maxRequest holds the names of the largest node set.
const maxRequest = 2 << 20

// A call is one request, and what the audit log is to say of it.
type call struct {
	*http.Request
	answer http.ResponseWriter
	who    api.Person
	entry  api.AuditEntry
	body   func() // sends the answer, once the call is in the log
}

// giving adapts a handler whose answer is JSON.
func giving[Answer any](handle func(*call) (Answer, error)) func(*call) error {
	return func(c *call) error {
		answer, err := handle(c)
		c.body = func() {
			c.answer.Header().Set("Content-Type", "application/json")
			json.NewEncoder(c.answer).Encode(answer)
		}
		return err
	}
}

// taking adapts one whose request is JSON too.
func taking[Request, Answer any](handle func(*call, Request) (Answer, error)) func(*call) error {
	return giving(func(c *call) (answer Answer, err error) {
		var request Request
		decoder := json.NewDecoder(plaintext.NewReader(http.MaxBytesReader(c.answer, c.Body, maxRequest)))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&request); errors.Is(err, io.EOF) {
			return answer, bad(errors.New("the request needs a JSON body"))
		} else if wrong, is := errors.AsType[*json.UnmarshalTypeError](err); is {
			return answer, bad(fmt.Errorf("read the request: %s cannot be a JSON %s: see %s/openapi.yaml", cmp.Or(wrong.Field, "it"), wrong.Value, api.Root))
		} else if err != nil {
			return answer, bad(fmt.Errorf("read the request: %.200s", err))
		}
		return handle(c, request)
	})
}

// number reads a parameter of the query.
func (c *call) number(name string, otherwise, most int64) (int64, error) {
	text := c.URL.Query().Get(name)
	if text == "" {
		return otherwise, nil
	}
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil || n < 0 || n > most {
		return 0, bad(fmt.Errorf("%s is a whole number from 0 to %d", name, most))
	}
	return n, nil
}

// refusal keeps nil as it is.
func refusal(status int, cause error) error {
	if cause == nil {
		return nil
	}
	return &api.Error{Status: status, Message: cause.Error()}
}

func bad(cause error) error { return refusal(http.StatusBadRequest, cause) }

func refuse(w http.ResponseWriter, err error) {
	body, known := errors.AsType[*api.Error](err)
	if !known {
		body = &api.Error{Status: http.StatusInternalServerError, Message: err.Error()}
	}
	if body.Status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(body.Status)
	json.NewEncoder(w).Encode(body)
}
