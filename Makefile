GO ?= go
# The race detector needs cgo, and cgo needs a C compiler.
RACE := $(shell command -v "$$($(GO) env CC)" >/dev/null && echo CGO_ENABLED=1)
# Plain mathematics shares nothing between goroutines, and would be ten times as slow if it were watched.
UNWATCHED := ./allocator ./internal/channel ./internal/convex ./internal/lattice ./internal/optimum ./internal/rank ./rnc/... gonum.org/v1/gonum/...
TOOLS := $(CURDIR)/bin/tools
export RAPID_SEED := 1
export RAPID_NOFAILFILE := true
# Tests behind these tags need more than Go.
TAGS := services kernel guest

.PHONY: build cross test test-services test-kernel lint tools

build:
	CGO_ENABLED=0 $(GO) build -trimpath -o bin/ ./cmd/...

# The agent for routers and nodes, held to its size; the main command for laptops.
cross:
	scripts/cross bin

# Likewise the whole runs in internal/testbed, nearly all of which have one goroutine. The commands' tests watch the rest.
test:
	$(RACE) $(GO) test $(if $(RACE),-race $(UNWATCHED:%=-gcflags=%=-race=false)) $$($(GO) list ./... | grep -v /internal/testbed)
	$(GO) test ./internal/testbed

tools: $(TOOLS)/influxd

test-services: tools
	scripts/need mosquitto:mosquitto mosquitto_sub:mosquitto-clients iperf:iperf python3:python3 chromium:chromium curl:curl
	PATH="$(TOOLS):$$PATH" $(GO) test -count=1 -p 1 -tags services -run Services ./cmd/... ./internal/service

# Debian's InfluxDB lacks the v2 API.
$(TOOLS)/influxd:
	GOBIN=$(TOOLS) $(GO) install github.com/influxdata/influxdb/cmd/influxd@v1.8.10

test-kernel:
	scripts/need qemu-system-x86_64:qemu-system-x86 cpio:cpio iw:iw iperf:iperf xz:xz-utils \
		/var/lib/dpkg/info/busybox-static.list:busybox-static /lib/firmware/regulatory.db:wireless-regdb
	$(GO) test -count=1 -v -timeout 15m -tags kernel ./internal/kerneltest $(ARGS)

lint:
	@unformatted="$$(gofmt -l .)"; [ -z "$$unformatted" ] || { echo "gofmt would change: $$unformatted"; exit 1; }
	$(GO) vet -tags '$(TAGS)' ./...
	$(GO) tool staticcheck -tags '$(TAGS)' ./...
