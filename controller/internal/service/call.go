package service

import (
	"bytes"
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

// maxRequest is the size in bytes of the largest JSON request. It holds the names of the largest node set.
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
			var text bytes.Buffer
			json.NewEncoder(&text).Encode(answer)
			c.answer.Header().Set("Content-Type", "application/json")
			c.write(text.Bytes())
		}
		return err
	}
}

// taking adapts a handler whose request and answer are both JSON.
func taking[Request, Answer any](handle func(*call, Request) (Answer, error)) func(*call) error {
	return giving(func(c *call) (answer Answer, err error) {
		var request Request
		decoder := json.NewDecoder(plaintext.NewReader(http.MaxBytesReader(c.answer, c.Body, maxRequest)))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&request); err != nil {
			return answer, bad(explainJSON(err))
		}
		return handle(c, request)
	})
}

// explainJSON words a decoder's error without the names of Go types.
func explainJSON(err error) error {
	if errors.Is(err, io.EOF) {
		return errors.New("the request needs a JSON body")
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("read the request: %s cannot be a JSON %s: see %s/openapi.yaml",
			cmp.Or(wrong.Field, "it"), wrong.Value, api.Root)
	}
	return fmt.Errorf("read the request: %.200s", err)
}

// namesAnswer lists nodes so that the JSON has an empty array for none, and never null.
func namesAnswer(nodes []string) api.Names {
	return api.Names{Nodes: append([]string{}, nodes...)}
}

// number reads a whole number from the query, or gives otherwise if it is absent.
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

// refusal gives an error the HTTP status with which it is to be answered. Nil stays nil.
func refusal(status int, cause error) error {
	if cause == nil {
		return nil
	}
	return &api.Error{Status: status, Message: cause.Error()}
}

// bad marks an error as the fault of the request.
func bad(cause error) error { return refusal(http.StatusBadRequest, cause) }

// refuse answers with an error. One that has no status is the controller's own fault.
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
