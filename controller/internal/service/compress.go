package service

import (
	"compress/gzip"
	"net/http"
	"strconv"
	"strings"
	"sync"
)

// leastCompressed is the size in bytes below which an answer fits a few packets as it is.
const leastCompressed = 4096

// compressors are kept because each has tables of about a megabyte, and browsers poll.
var compressors = sync.Pool{New: func() any {
	compressor, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // Only an unknown level is an error.
	return compressor
}}

// write sends the whole body of an answer, compressed if it is long and the client accepts that.
// Only answers to GET are compressed. They hold no credential, which a compressed length could betray.
func (c *call) write(body []byte) {
	c.answer.Header().Add("Vary", "Accept-Encoding")
	if c.Method != http.MethodGet || len(body) < leastCompressed || !acceptsGzip(c.Header.Get("Accept-Encoding")) {
		c.answer.Write(body)
		return
	}
	c.answer.Header().Set("Content-Encoding", "gzip")
	compressor := compressors.Get().(*gzip.Writer)
	defer compressors.Put(compressor)
	compressor.Reset(c.answer)
	compressor.Write(body)
	compressor.Close()
}

// acceptsGzip reads an Accept-Encoding header, in which a weight of 0 is a refusal (RFC 9110, 12.5.3).
func acceptsGzip(header string) bool {
	for entry := range strings.SplitSeq(strings.ToLower(header), ",") {
		coding, weight, hasWeight := strings.Cut(strings.ReplaceAll(entry, " ", ""), ";q=")
		if coding != "gzip" {
			continue
		}
		if !hasWeight {
			return true
		}
		share, err := strconv.ParseFloat(weight, 64)
		return err == nil && share > 0
	}
	return false
}
