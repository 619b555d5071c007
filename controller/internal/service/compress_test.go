package service

import (
	"bytes"
	"compress/gzip"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestOnlyLongAnswersToGETAreCompressed(t *testing.T) {
	long := bytes.Repeat([]byte("node "), 2000)
	cases := []struct {
		method, accepts string
		body            []byte
		compressed      bool
	}{
		{method: "GET", accepts: "gzip, deflate, br", body: long, compressed: true},
		{method: "GET", accepts: "br;q=1.0, GZIP; q=0.5", body: long, compressed: true},
		{method: "GET", accepts: "gzip;q=0", body: long},
		{method: "GET", accepts: "", body: long},
		{method: "GET", accepts: "gzip", body: []byte("{}")},
		{method: "POST", accepts: "gzip", body: long},
	}
	for _, test := range cases {
		answer := httptest.NewRecorder()
		request := &http.Request{Method: test.method, Header: http.Header{"Accept-Encoding": {test.accepts}}}
		(&call{Request: request, answer: answer}).write(test.body)

		got := answer.Body.Bytes()
		compressed := answer.Header().Get("Content-Encoding") == "gzip"
		if compressed {
			got = must(io.ReadAll(must(gzip.NewReader(answer.Body))))
		}
		if compressed != test.compressed || !bytes.Equal(got, test.body) {
			t.Errorf("%s of %d bytes, accepting %q: compressed is %v, and %d bytes came",
				test.method, len(test.body), test.accepts, compressed, len(got))
		}
	}
}
