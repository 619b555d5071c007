package influx

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	// maxAnswerBytes has room for an error that quotes every point of a batch.
	maxAnswerBytes = 16 << 20
	// shortestWait and longestWait bound what Retry-After can ask for.
	shortestWait = time.Second
	longestWait  = 15 * time.Minute
)

// A verdict is what an answer means for the points of its request.
type verdict int

const (
	// unavailable means that the server or the database takes nothing now. The points are not at fault.
	unavailable verdict = iota
	// stored means that every point was stored.
	stored
	// busy means that the server asks for a pause.
	busy
	// partlyStored means that the server counted the points that it dropped, and stored the others.
	partlyStored
	// tooLarge means that the request must be smaller.
	tooLarge
	// badPoints means that the server blames some of the points, and does not count them.
	badPoints
	// unexplained means a refusal that may be about the points or about the database.
	unexplained
)

// An answer is a server's response to a write.
type answer struct {
	verdict verdict
	status  int
	text    string        // what the server said, which is not yet safe to show
	dropped int64         // for partlyStored
	wait    time.Duration // for busy; 0 if the server did not say
}

// InfluxDB gives 400 and 422 for bad points and for a bad database alike, and only its text tells them apart.
// That text quotes users' names, so each pattern is tied to the start or the end, where the server's own words are.
var (
	// wrapping matches what versions 2 and 3 put in front of a cause.
	wrapping = regexp.MustCompile(
		`^(?:(?:failure writing points to database|(?:write buffer|catalog|catalog update) error): )*`)
	// databaseFault matches the causes that lie in the database, although some points may still get in.
	databaseFault = startsWithAny(
		`(?:partial write: )?max-(?:series-per-database|values-per-tag)`, // 1
		`partial write: shard \d+ is pending deletion`,                   // 1 and 2
		`Adding a new database would exceed`,                             // 3
		`Update to schema would exceed`,                                  // 3
	)
	// pointFault matches the causes that lie in points.
	pointFault = startsWithAny(
		`partial write`,             // all versions
		`unable to parse`,           // 1 and 2
		`field type conflict`,       // 1
		`parsing (?:for|failed)`,    // 3
		`line protocol pars`,        // 3
		`failed to parse line prot`, // Cloud
	)
)

func startsWithAny(patterns ...string) *regexp.Regexp {
	return regexp.MustCompile(`^(?:` + strings.Join(patterns, "|") + `)`)
}

// readAnswer judges a response. Only 204 means stored: a web page or a login page comes with 200.
func readAnswer(response *http.Response, bucket string) answer {
	a := answer{status: response.StatusCode}
	if a.status == http.StatusNoContent {
		a.verdict = stored
		return a
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes))
	if err != nil {
		a.text = err.Error()
		return a
	}
	message, detail := errorText(response.Header, body)
	a.text = message
	if detail != "" {
		a.text += ": " + detail
	}
	switch a.status {
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		a.wait = retryAfter(response.Header)
		if a.wait > 0 || a.status == http.StatusTooManyRequests {
			a.verdict = busy
		}
	case http.StatusRequestEntityTooLarge:
		a.verdict = tooLarge
	case http.StatusBadRequest, http.StatusUnprocessableEntity:
		a.verdict, a.dropped = judgeRefusal(message, detail, bucket)
	}
	return a
}

func judgeRefusal(message, detail, bucket string) (v verdict, dropped int64) {
	cause := wrapping.ReplaceAllString(message, "")
	if databaseFault.MatchString(cause) || databaseFault.MatchString(detail) {
		return unavailable, 0
	}
	if !pointFault.MatchString(cause) {
		return unexplained, 0
	}
	// Version 1 leaves points that it cannot parse out of its count, which is then 0.
	dropped = droppedCount(cause, bucket)
	if dropped == 0 {
		return badPoints, 0
	}
	return partlyStored, dropped
}

// droppedCount reads the end of a partial write's error, where newer servers also name the database.
func droppedCount(cause, bucket string) int64 {
	database, policy, _ := strings.Cut(strings.ToValidUTF8(bucket, ""), "/")
	ending := regexp.MustCompile(fmt.Sprintf(
		` dropped=(\d{1,9})(?: for database: (?:%s|\S+))?(?: for retention policy: (?:%s|\S+))?$`,
		regexp.QuoteMeta(database), regexp.QuoteMeta(policy)))
	match := ending.FindStringSubmatch(cause)
	if match == nil || !strings.HasPrefix(cause, "partial write: ") {
		return 0
	}
	count, _ := strconv.ParseInt(match[1], 10, 64)
	return count
}

// pageTitle matches the title of a web page.
var pageTitle = regexp.MustCompile(`(?is)<title[^>]*>(.*?)</title>`)

// errorText finds the message in a body. Version 3 may add a detail about the first line that it refused.
func errorText(header http.Header, body []byte) (message, detail string) {
	var fields struct {
		Error   string          `json:"error"`   // versions 1 and 3
		Message string          `json:"message"` // versions 2 and 3
		Data    json.RawMessage `json:"data"`
	}
	text := strings.TrimSpace(string(body))
	if json.Unmarshal(body, &fields) == nil {
		return cmp.Or(fields.Message, fields.Error, text), firstLineError(fields.Data)
	}
	if !strings.HasPrefix(text, "<") {
		return cmp.Or(text, header.Get("X-Influxdb-Error")), ""
	}
	if title := pageTitle.FindStringSubmatch(text); title != nil {
		return `a web page titled "` + strings.TrimSpace(title[1]) + `"`, ""
	}
	return "a web page", ""
}

// firstLineError reads version 3's account of one refused line, or of a list of them.
func firstLineError(data json.RawMessage) string {
	type lineError struct {
		Message string `json:"error_message"`
	}
	var list []lineError
	if json.Unmarshal(data, &list) == nil && len(list) > 0 {
		return list[0].Message
	}
	var one lineError
	if json.Unmarshal(data, &one) != nil {
		return ""
	}
	return one.Message
}

// retryAfter reads the header as seconds or as a date (RFC 9110, 10.2.3). It returns 0 if it is neither.
func retryAfter(header http.Header) time.Duration {
	text := strings.TrimSpace(header.Get("Retry-After"))
	seconds, err := strconv.ParseUint(text, 10, 32)
	if err == nil || errors.Is(err, strconv.ErrRange) {
		return boundWait(time.Duration(seconds) * time.Second)
	}
	until, err := http.ParseTime(text)
	if err != nil {
		return 0
	}
	// The date is by the server's clock, which may differ from ours.
	now, err := http.ParseTime(header.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	return boundWait(until.Sub(now))
}

func boundWait(wait time.Duration) time.Duration {
	return min(max(wait, shortestWait), longestWait)
}
