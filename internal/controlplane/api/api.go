// Package api is the controller's HTTP interface: its description, its types, and a client.
package api

import (
	_ "embed"
	"slices"
	"time"

	"github.com/airloop/airloop/internal/controlplane/trust"
	"github.com/airloop/airloop/internal/experiment/calibration"
	"github.com/airloop/airloop/internal/experiment/influx"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/experiment/setting"
	"github.com/airloop/airloop/internal/experiment/warning"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/text/nodeset"
)

// Root starts every route.
const Root = "/api/v1"

// OffsetHeader gives the offset at which to ask for more of metrics.csv.
const OffsetHeader = "Airloop-Offset"

// OpenAPI describes every route.
//
//go:embed openapi.yaml
var OpenAPI []byte

// About describes a controller, and who is asking.
type About struct {
	Software string         `json:"software"`
	Time     time.Time      `json:"time"`
	You      Person         `json:"you"`
	Influx   *influx.Status `json:"influx,omitempty"`
	// Malformed counts the messages from nodes that it has dropped since it started.
	Malformed int64        `json:"malformed,omitempty"`
	Disk      *Disk        `json:"disk,omitempty"`
	Broker    BrokerHealth `json:"broker,omitzero"`
}

// A Disk is the one that holds the controller's results. Sizes are in bytes.
type Disk struct {
	Free     *int64 `json:"free_bytes,omitempty"`
	Reserve  int64  `json:"reserve_bytes"`
	RunQuota int64  `json:"run_quota_bytes"`
}

// BrokerHealth is what has gone wrong with the embedded broker since the controller started.
type BrokerHealth struct {
	Broken    bool      `json:"broken,omitempty"`
	Cause     string    `json:"cause,omitempty"`
	Restarts  int       `json:"restarts,omitempty"`
	Restarted time.Time `json:"restarted,omitzero"`
}

// An Inventory is every node that is enrolled or has been seen.
type Inventory struct {
	Nodes map[string]Node `json:"nodes"`
}

// A Node describes one node and its radio. Whatever is not known is left out.
type Node struct {
	Online   bool   `json:"online"`
	Software string `json:"software,omitempty"`
	Kernel   string `json:"kernel,omitempty"`

	Radio      string      `json:"radio,omitempty"`
	Driver     string      `json:"driver,omitempty"`
	PowerRange *[2]float64 `json:"power_range_dbm,omitempty"`
	Setup      string      `json:"setup,omitempty"`
	Unverified bool        `json:"unverified,omitempty"`
	MaxWindow  int         `json:"max_cw,omitempty"`
	Unusable   string      `json:"unusable,omitempty"`
	NoPower    string      `json:"no_power,omitempty"`
	NoWindow   string      `json:"no_cw,omitempty"`
	NoRate     string      `json:"no_rate,omitempty"`
	PowerDoubt string      `json:"power_doubt,omitempty"`

	Calibration *Calibration `json:"calibration,omitempty"`

	Asked Setting `json:"asked,omitzero"`
	Applied
	// Settings has every key that is asked for or was read back.
	Settings []SettingState `json:"settings,omitempty"`
	// Pinned names groups of settings, such as power, or backoff for both backoff and cw.
	Pinned []string    `json:"pinned,omitempty"`
	Lease  *Lease      `json:"lease,omitempty"`
	At     *[2]float64 `json:"at_m,omitempty"`
}

// A Calibration sums up a node's latest. The results of its run have the curves.
type Calibration struct {
	Measured time.Time `json:"measured"`
	Run      string    `json:"run"`
	// Outdated says that the card, its driver, its setup or the kernel has changed since, so that runs do not use it.
	Outdated       bool                `json:"outdated,omitempty"`
	Verdict        string              `json:"verdict"`
	Faults         []calibration.Fault `json:"faults,omitempty"`
	PowerResponse  *float64            `json:"power_response,omitempty"`
	WindowResponse *float64            `json:"window_response,omitempty"`
	FixedRate      int64               `json:"fixed_rate_bps,omitempty"`
	MostFrames     *float64            `json:"max_frames_pps,omitempty"`
	// Notes say what could not be measured, and why.
	Notes    []string `json:"notes,omitempty"`
	Findings Findings `json:"findings,omitzero"`
}

// Findings are what a calibration measured, in the words that airloop calibrate prints.
type Findings struct {
	Hears   string `json:"hears"`
	HeardBy string `json:"heard_by"`
	Power   string `json:"power"`
	Rates   string `json:"rates"`
	Window  string `json:"cw"`
	Frames  string `json:"frames"`
}

// A Setting is what a radio is asked for.
type Setting struct {
	Power     *float64 `json:"power_dbm,omitempty"`
	AutoPower bool     `json:"auto_power,omitempty"`
	Backoff   float64  `json:"backoff_s,omitempty"`
}

// Applied is what was read back from a radio.
type Applied struct {
	Setting
	Window  int `json:"cw,omitempty"`
	Channel int `json:"channel,omitempty"`
}

// A Lease says who holds a node.
type Lease struct {
	Holder string    `json:"holder"`
	Until  time.Time `json:"until"`
	Run    string    `json:"run,omitempty"`
	// RunUntil is when the run should end, which may be before the holder's own lease does.
	RunUntil time.Time `json:"run_until,omitzero"`
	// Waits says that the run is still waiting for some node, so that RunUntil is only the latest that it may end.
	Waits bool `json:"waits,omitempty"`
}

// Links are what nodes last heard of each other.
type Links struct {
	Links []Link `json:"links"`
}

// A Link is what one node last heard of another.
type Link struct {
	From     string   `json:"from"`
	To       string   `json:"to"`
	Signal   *float64 `json:"signal_dbm,omitempty"`
	Delivery *float64 `json:"delivery,omitempty"`
	Age      float64  `json:"age_s"`
}

// A SetRequest has a node set, and either Settings or one field of the Setting.
type SetRequest struct {
	Nodes string `json:"nodes"`
	Setting
	Settings []setting.Assignment `json:"settings,omitempty"`
}

// Outcomes holds an Outcome for each node that was asked for a setting.
type Outcomes struct {
	Nodes map[string]Outcome `json:"nodes"`
}

// Failed lists, in order, the nodes that did not confirm the setting.
func (o Outcomes) Failed() []string {
	var failed []string
	for name, outcome := range o.Nodes {
		if outcome.Error != "" {
			failed = append(failed, name)
		}
	}
	slices.SortFunc(failed, nodeset.Compare)
	return failed
}

// An Outcome is what came of a request's settings at one node. Its words sum up its Results.
// It has an Error if any was refused, and otherwise a Result.
type Outcome struct {
	Asked  string `json:"asked"`
	Result string `json:"applied,omitempty"`
	Note   string `json:"note,omitempty"`
	Error  string `json:"error,omitempty"`
	Applied
	Lease   *Lease          `json:"lease,omitempty"`
	Results []SettingResult `json:"results,omitempty"`
}

// A NodesRequest names a node set. Force ends other people's leases, or replaces credentials.
type NodesRequest struct {
	Nodes string `json:"nodes"`
	Force bool   `json:"force,omitempty"`
}

// A LeaseRequest asks for a node set, for a time from now.
type LeaseRequest struct {
	Nodes   string  `json:"nodes"`
	Seconds float64 `json:"duration_s"`
}

// Names are the nodes that a request concerned.
type Names struct {
	Nodes []string `json:"nodes"`
	Lease *Lease   `json:"lease,omitempty"`
	// Offline are those of the nodes of a new lease that are not online.
	Offline []string `json:"offline,omitempty"`
}

// Experiments lists the built-in experiments.
type Experiments struct {
	Experiments []Experiment `json:"experiments"`
}

// An Experiment is a built-in experiment, with the text of its file.
type Experiment struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	Text        string `json:"text"`
}

// A State is the stage of a run: Starting, Running, or the [results.Status] with which it ended.
type State string

// The states before a run has ended.
const (
	Starting State = "starting"
	Running  State = "running"
)

// Runs are listed with the latest first.
type Runs struct {
	Runs []Run `json:"runs"`
	// More says that there are earlier ones.
	More bool `json:"more,omitempty"`
}

// A Run describes a run, and how far it has got.
type Run struct {
	ID       string    `json:"id"`
	Name     string    `json:"name"`
	Owner    string    `json:"owner,omitempty"`
	State    State     `json:"state"`
	Started  time.Time `json:"started"`
	Elapsed  float64   `json:"elapsed_s"`
	Duration float64   `json:"duration_s,omitempty"` // until it has ended
	// Bytes is the size of its results, in a list.
	Bytes int64 `json:"bytes,omitempty"`
	// Waiting names the nodes that keep it from starting.
	Waiting []string `json:"waiting,omitempty"`
	// Warnings are those that stood when its measurement started, until it has ended.
	Warnings []string `json:"warnings,omitempty"`
	// Files are those of its results, except in a list.
	Files []string `json:"files,omitempty"`
	// Summary is there once it has ended, except in a list.
	Summary *results.Summary `json:"summary,omitempty"`
}

// StartingWarnings returns the run's Warnings, of which the API gives only the words.
func (r Run) StartingWarnings() (warnings []warning.Warning) {
	for _, text := range r.Warnings {
		warnings = append(warnings, warning.Warning{Text: text})
	}
	return warnings
}

// Active reports whether the run has yet to end.
func (r Run) Active() bool { return r.State == Starting || r.State == Running }

// A SessionRequest logs a browser in.
type SessionRequest struct {
	Token string `json:"token"`
}

// People are those who have tokens.
type People struct {
	People []Person `json:"people"`
}

// A TokenRequest asks for the token of a new person.
type TokenRequest struct {
	Name string `json:"name"`
	Role Role   `json:"role"`
}

// A Token is shown once, with all else that its holder needs.
type Token struct {
	Person
	Token string `json:"token"`
	URL   string `json:"url"`
	trust.Anchor
}

// Enrolments are new credentials for nodes' agents, which the controller cannot show again.
type Enrolments struct {
	Credentials []home.Enrolment `json:"credentials"`
	// Mosquitto is there if the controller uses the site's broker.
	Mosquitto *Mosquitto `json:"mosquitto,omitempty"`
}

// Mosquitto holds lines for its password_file, and a whole acl_file.
type Mosquitto struct {
	Passwords string `json:"passwords"`
	ACL       string `json:"acl"`
}

// An Audit holds the latest entries of the audit log, the oldest first.
type Audit struct {
	Entries []AuditEntry `json:"entries"`
}

// An Error is the body of any answer whose status is not 2xx.
type Error struct {
	Status  int    `json:"-"`
	Message string `json:"error"`
}

func (e *Error) Error() string { return e.Message }
