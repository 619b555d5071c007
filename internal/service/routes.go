package service

import (
	"crypto/subtle"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/airloop/airloop/internal/api"
	"github.com/airloop/airloop/internal/build"
	"github.com/airloop/airloop/internal/document"
	"github.com/airloop/airloop/internal/spec"
)

func (s *Service) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET "+api.Root+"/controller", answer(func(*http.Request) (api.About, error) {
		return api.About{Software: build.Version()}, nil
	}))
	mux.Handle("POST "+api.Root+"/runs", answer(s.postRun))
	mux.Handle("GET "+api.Root+"/runs/{id}", answer(func(r *http.Request) (api.Run, error) { return s.describeRun(r.PathValue("id")) }))
	mux.Handle("POST "+api.Root+"/runs/{id}/stop", answer(s.postStop))
	mux.HandleFunc("GET "+api.Root+"/runs/{id}/metrics", s.getMetrics)
	return s.guard(mux)
}

// guard asks for the token on loopback too, where other users and web pages can knock.
func (s *Service) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		token, _ := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
		if subtle.ConstantTimeCompare([]byte(token), []byte(s.Reach.Token)) != 1 {
			w.Header().Set("WWW-Authenticate", "Bearer")
			refuse(w, refusal(http.StatusUnauthorized, errors.New("the controller wants its token: set AIRLOOP_TOKEN to the one in its credentials.json")))
			return
		}
		next.ServeHTTP(w, r)
	})
}

func (s *Service) postRun(r *http.Request) (api.Run, error) {
	text, err := io.ReadAll(io.LimitReader(r.Body, document.MaxSize+1))
	if err != nil {
		return api.Run{}, refusal(http.StatusBadRequest, err)
	}
	e, err := spec.Parse("experiment", text)
	if err != nil {
		return api.Run{}, refusal(http.StatusBadRequest, err)
	}
	return s.startRun(e)
}

func (s *Service) postStop(r *http.Request) (api.Run, error) {
	if run := s.activeRun(r.PathValue("id")); run != nil {
		run.Interrupt()
	}
	return s.describeRun(r.PathValue("id"))
}

func (s *Service) getMetrics(w http.ResponseWriter, r *http.Request) {
	offset, err := strconv.ParseUint("0"+r.FormValue("offset"), 10, 62)
	if err != nil {
		refuse(w, refusal(http.StatusBadRequest, errors.New("offset is a number of bytes")))
		return
	}
	lines, err := s.metrics(r.PathValue("id"), int64(offset))
	if err != nil {
		refuse(w, err)
		return
	}
	w.Header().Set("Content-Type", "text/csv")
	w.Write(lines)
}

func answer[T any](handle func(*http.Request) (T, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		body, err := handle(r)
		if err != nil {
			refuse(w, err)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		json.NewEncoder(w).Encode(body)
	}
}

func refusal(status int, cause error) *api.Error {
	return &api.Error{Status: status, Message: cause.Error()}
}

func refuse(w http.ResponseWriter, err error) {
	body, known := errors.AsType[*api.Error](err)
	if !known {
		body = refusal(http.StatusInternalServerError, err)
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(body.Status)
	json.NewEncoder(w).Encode(body)
}
