GO ?= go
# The race detector needs cgo, and cgo needs a C compiler.
RACE := $(shell [ "$$($(GO) env CGO_ENABLED)" = 1 ] && command -v "$$($(GO) env CC)" >/dev/null && echo -race)
# Tests behind these tags need more than Go.
TAGS := services

.PHONY: build test test-services lint

build:
	CGO_ENABLED=0 $(GO) build -trimpath -o bin/ ./cmd/...

test:
	RAPID_SEED=1 RAPID_NOFAILFILE=true $(GO) test $(RACE) ./...

test-services:
	scripts/need mosquitto:mosquitto mosquitto_sub:mosquitto-clients
	$(GO) test -count=1 -tags services -run Services ./...

lint:
	@unformatted="$$(gofmt -l .)"; [ -z "$$unformatted" ] || { echo "gofmt would change: $$unformatted"; exit 1; }
	$(GO) vet -tags '$(TAGS)' ./...
	$(GO) tool staticcheck -tags '$(TAGS)' ./...
