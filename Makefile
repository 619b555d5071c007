GO ?= go
# The race detector needs cgo, and cgo needs a C compiler.
RACE := $(shell [ "$$($(GO) env CGO_ENABLED)" = 1 ] && command -v "$$($(GO) env CC)" >/dev/null && echo -race)
# Tests behind these tags need more than Go.
TAGS := services kernel guest

.PHONY: build cross test test-services test-kernel lint

build:
	CGO_ENABLED=0 $(GO) build -trimpath -o bin/ ./cmd/...

# The agent for routers and nodes, held to its size; the main command for laptops.
cross:
	scripts/cross bin

test:
	RAPID_SEED=1 RAPID_NOFAILFILE=true $(GO) test $(RACE) ./...

test-services:
	scripts/need mosquitto:mosquitto mosquitto_sub:mosquitto-clients iperf:iperf python3:python3
	$(GO) test -count=1 -tags services -run Services ./cmd/...

test-kernel:
	scripts/need qemu-system-x86_64:qemu-system-x86 cpio:cpio iw:iw iperf:iperf xz:xz-utils \
		/var/lib/dpkg/info/busybox-static.list:busybox-static /lib/firmware/regulatory.db:wireless-regdb
	$(GO) test -count=1 -v -timeout 15m -tags kernel ./internal/kerneltest $(ARGS)

lint:
	@unformatted="$$(gofmt -l .)"; [ -z "$$unformatted" ] || { echo "gofmt would change: $$unformatted"; exit 1; }
	$(GO) vet -tags '$(TAGS)' ./...
	$(GO) tool staticcheck -tags '$(TAGS)' ./...
