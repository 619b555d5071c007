//go:build services

package main

import (
	"encoding/csv"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/airloop/airloop/internal/experiment/metric"
	"github.com/airloop/airloop/internal/experiment/results"
)

// query returns CSV, and waits for a server that is still starting.
func query(ts *testscript.TestScript, path, kind, body string) string {
	for limit := time.Now().Add(2 * time.Minute); ; time.Sleep(100 * time.Millisecond) {
		request, err := http.NewRequest(http.MethodPost, ts.Getenv("INFLUX")+path, strings.NewReader(body))
		ts.Check(err)
		request.Header = http.Header{"Content-Type": {kind}, "Accept": {"application/csv"}}
		response, err := http.DefaultClient.Do(request)
		if err != nil && time.Now().Before(limit) {
			continue
		}
		ts.Check(err)
		text, err := io.ReadAll(response.Body)
		response.Body.Close()
		if err != nil || response.StatusCode != http.StatusOK || strings.HasPrefix(string(text), "error") {
			ts.Fatalf("%s: %s %s", body, response.Status, text)
		}
		return string(text)
	}
}

func queryQL(ts *testscript.TestScript, database, text string) string {
	return query(ts, "/query", "application/x-www-form-urlencoded", url.Values{"db": {database}, "q": {text}}.Encode())
}

// influxql STATEMENT runs it at $INFLUX.
func influxQL(ts *testscript.TestScript, _ bool, args []string) { queryQL(ts, "", args[0]) }

// stored DATABASE FOLDER checks that it holds each row of metrics.csv once, and nothing else.
func stored(ts *testscript.TestScript, _ bool, args []string) {
	run, err := results.ReadSummary(ts.MkAbs(args[1]))
	ts.Check(err)
	balance, metrics := map[string]int{}, map[metric.Name]bool{}
	ts.Check(results.ReadMetrics(ts.MkAbs(args[1]), func(row results.Row) {
		tags := []string{run.Run, row.Node, row.Flow, row.Peer}
		balance[fmt.Sprint(row.Metric, run.Started.Add(row.Time).UnixNano(), tags, row.Value)]++
		metrics[row.Metric] = true
	}))
	rows := len(balance)
	for metric := range metrics {
		table, err := csv.NewReader(strings.NewReader(queryQL(ts, args[0], "SELECT * FROM "+string(metric)))).ReadAll()
		ts.Check(err)
		for i := 1; i < len(table); i++ {
			cell := func(name string) string { return append([]string{""}, table[i]...)[1+slices.Index(table[0], name)] }
			at, _ := strconv.ParseInt(cell("time"), 10, 64)
			value, _ := strconv.ParseFloat(cell("value"), 64)
			balance[fmt.Sprint(metric, at, []string{cell("run"), cell("node"), cell("flow"), cell("peer")}, value)]--
		}
	}
	maps.DeleteFunc(balance, func(_ string, n int) bool { return n == 0 })
	if len(balance) > 0 || rows < 100 {
		ts.Fatalf("of %d rows, %d are missing or extra: %.500s", rows, len(balance), fmt.Sprint(balance))
	}
	ts.Logf("%d rows", rows)
}

// documented DATABASE runs the queries of docs/influxdb.md, each of which must find a node's figures.
func documented(ts *testscript.TestScript, _ bool, args []string) {
	doc, err := os.ReadFile(ts.Getenv("EXAMPLES") + "/../docs/influxdb.md")
	ts.Check(err)
	examples := regexp.MustCompile("(?s)```(sql|flux)\n(.*?)```").FindAllStringSubmatch(string(doc), -1)
	if len(examples) == 0 {
		ts.Fatalf("the page has no queries")
	}
	for _, example := range examples {
		text, answer := strings.ReplaceAll(example[2], "20261221-061022-x7kq", ts.Getenv("RUN")), ""
		if example[1] == "sql" {
			answer = queryQL(ts, args[0], text)
		} else {
			answer = query(ts, "/api/v2/query", "application/vnd.flux", text)
		}
		if !regexp.MustCompile(`(?m)node\d.*,\d|,\d.*node\d`).MatchString(answer) {
			ts.Fatalf("%s gives %.500s", text, answer)
		}
	}
}

// until PATTERN COMMAND... runs a command until its output matches.
func until(ts *testscript.TestScript, _ bool, args []string) {
	for limit := time.Now().Add(2 * time.Minute); time.Now().Before(limit); time.Sleep(500 * time.Millisecond) {
		if ts.Exec(args[1], args[2:]...) == nil && regexp.MustCompile(args[0]).MatchString(ts.ReadFile("stdout")) {
			return
		}
	}
	ts.Fatalf("the output never matched %s", args[0])
}
