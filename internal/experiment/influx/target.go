package influx

import (
	"errors"
	"net/http"
	"net/url"
	"regexp"
	"strings"
)

// writePath is where the v2 API takes points.
const writePath = "/api/v2/write"

// A Target is a bucket, and how to get at it.
type Target struct {
	URL          string
	Organisation string
	Bucket       string
	Token        string

	transport http.RoundTripper // takes the network's place, if set
}

// organisationPage matches the path of a page in InfluxDB 2's web interface. Its group is the organisation's ID.
var organisationPage = regexp.MustCompile(`/orgs/([0-9a-f]{16})(?:/.*)?$`)

// ParseURL reads http://host:8086, or just host:8086, or the address of a page in InfluxDB 2's web interface.
func ParseURL(text string) (string, error) {
	u, err := url.Parse(withScheme(text))
	if err != nil || u.Hostname() == "" || (u.Scheme != "http" && u.Scheme != "https") {
		return "", errors.New("InfluxDB's address looks like http://host:8086")
	}
	// A page's query only says what the page shows.
	mayHoldSecret := u.RawQuery != "" && !organisationPage.MatchString(u.Path)
	if u.User != nil || mayHoldSecret {
		return "", errors.New("every user of this machine can read a secret in the address: " +
			"give just http://host:8086, and set INFLUX_TOKEN")
	}
	path := organisationPage.ReplaceAllString(u.Path, "")
	// People paste the write endpoint, which the writer adds by itself.
	path = strings.TrimRight(path, "/")
	path = strings.TrimSuffix(path, "/write")
	path = strings.TrimSuffix(path, "/api/v2")
	return u.Scheme + "://" + u.Host + path, nil
}

// OrganisationIn returns the organisation's ID in the address of a page of InfluxDB 2, or "".
// InfluxDB takes the ID in place of the name.
func OrganisationIn(address string) string {
	u, err := url.Parse(withScheme(address))
	if err != nil {
		return ""
	}
	match := organisationPage.FindStringSubmatch(u.Path)
	if match == nil {
		return ""
	}
	return match[1]
}

func withScheme(address string) string {
	if strings.Contains(address, "://") {
		return address
	}
	return "http://" + address
}

func (t Target) writeURL() string {
	query := url.Values{
		"org":       {t.Organisation},
		"bucket":    {t.Bucket},
		"precision": {"ns"},
	}
	return t.URL + writePath + "?" + query.Encode()
}
