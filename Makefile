GO ?= go
# These packages have one goroutine, so the race detector would only slow their tests.
SEQUENTIAL := /test/runs|/allocator|/mac|/rnc|/internal/model|/internal/text|/internal/emulator|/experiment/parser
# Plain mathematics shares nothing between goroutines, and would be ten times as slow if it were watched.
UNWATCHED := ./allocator ./internal/model/... ./rnc/... gonum.org/v1/gonum/...
TOOLS := $(CURDIR)/bin/tools
export RAPID_SEED := 1
export RAPID_NOFAILFILE := true
# Tests behind these tags need more than Go.
TAGS := services kernel guest

export VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
NODES := linux-amd64 linux-arm64 linux-arm linux-mips linux-mipsle
LAPTOPS := linux-amd64 darwin-arm64 windows-amd64

# Debian's packages, as scripts/need takes them.
FOR_SERVICES := mosquitto:mosquitto mosquitto_sub:mosquitto-clients iperf:iperf python3:python3 chromium:chromium curl:curl unshare:util-linux \
	iperf3:iperf3 /var/lib/dpkg/info/iputils-ping.list:iputils-ping busybox:busybox-static \
	tshark:tshark tcpdump:tcpdump babeld:babeld setpriv:util-linux ip:iproute2
FOR_KERNEL := qemu-system-x86_64:qemu-system-x86 cpio:cpio iw:iw iperf:iperf xz:xz-utils \
	hostapd:hostapd wpa_supplicant:wpasupplicant tshark:tshark \
	/var/lib/dpkg/info/busybox-static.list:busybox-static /lib/firmware/regulatory.db:wireless-regdb
FOR_PYTHON := python3:python3
FOR_NEON := qemu-aarch64:qemu-user
FOR_DIST := zip:zip
FOR_ESLINT := npm:npm
FOR_ISAL := gcc:gcc /usr/include/isa-l.h:libisal-dev

.PHONY: packages build cross agents laptops dist test test-race test-services test-kernel test-neon test-dist test-api api api-release fuzz lint lint-js tools

build:
	CGO_ENABLED=0 $(GO) build -trimpath -o bin/ ./cmd/...

packages:
	scripts/need $(FOR_SERVICES) $(FOR_KERNEL) $(FOR_PYTHON) $(FOR_NEON) $(FOR_DIST) $(FOR_ISAL) $(FOR_ESLINT)

cross: agents laptops

agents:
	scripts/cross airloop-agent $(NODES)

laptops:
	scripts/cross airloop $(LAPTOPS)

dist: cross
	scripts/need $(FOR_DIST)
	NODES='$(NODES)' LAPTOPS='$(LAPTOPS)' scripts/dist $(sort $(NODES) $(LAPTOPS))

test-dist: dist
	scripts/try-dist

test:
	$(GO) test ./...

# The race detector needs a C compiler, and a second build of everything.
test-race:
	scripts/need gcc:gcc
	CGO_ENABLED=1 $(GO) test -race $(UNWATCHED:%=-gcflags=%=-race=false) $$($(GO) list ./... | grep -vE '$(SEQUENTIAL)')

tools: $(TOOLS)/influxd

test-services: tools
	scripts/need $(FOR_SERVICES)
	PATH="$(TOOLS):$$PATH" $(GO) test -count=1 -p 1 -tags services -run Services ./cmd/... ./controller/... ./internal/experiment/report ./internal/host/apps ./internal/host/netns ./test/apps ./test/runs ./test/faults

# Debian's InfluxDB lacks the v2 API.
$(TOOLS)/influxd:
	GOBIN=$(TOOLS) $(GO) install github.com/influxdata/influxdb/cmd/influxd@v1.8.10

test-kernel:
	scripts/need $(FOR_KERNEL)
	$(GO) test -count=1 -v -timeout 40m -tags kernel ./test/kernel $(ARGS)

test-neon:
	scripts/need $(FOR_NEON)
	GOARCH=arm64 CGO_ENABLED=0 $(GO) test -exec qemu-aarch64 ./rnc/...

export APIDIFF := $(TOOLS)/apidiff
$(APIDIFF):
	GOBIN=$(TOOLS) $(GO) install golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5

test-api: $(APIDIFF)
	scripts/api check

api: $(APIDIFF)
	scripts/api renew

api-release: $(APIDIFF)
	scripts/api release

FUZZTIME ?= 30s
fuzz:
	scripts/fuzz $(FUZZTIME)

lint:
	@unformatted="$$(gofmt -l .)"; [ -z "$$unformatted" ] || { echo "gofmt would change: $$unformatted"; exit 1; }
	$(GO) vet -tags '$(TAGS)' ./...
	$(GO) tool staticcheck -tags '$(TAGS)' ./...
	scripts/need $(FOR_ISAL)
	cd bench/codec && export CGO_ENABLED=1 && $(GO) vet . && "$$($(GO) -C ../.. tool -n staticcheck)" .

# The packages go where Go's tools do not look.
ESLINT := $(CURDIR)/.cache/eslint
$(ESLINT)/node_modules: scripts/eslint/package-lock.json
	scripts/need $(FOR_ESLINT)
	mkdir -p $(ESLINT)
	cp scripts/eslint/package*.json $(ESLINT)
	npm ci --prefix $(ESLINT) --no-audit --no-fund --ignore-scripts
	touch $@

lint-js: $(ESLINT)/node_modules
	cp scripts/eslint/eslint.config.mjs $(ESLINT)
	$(ESLINT)/node_modules/.bin/eslint --config $(ESLINT)/eslint.config.mjs --max-warnings 0 controller internal scripts

include bench/Makefile
include python/Makefile
