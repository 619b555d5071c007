# Every figure in docs/ that has a command of its own. The top Makefile includes this.
BENCHES := bench-codec bench-medium bench-scale bench-ns3 bench-control bench-agent bench-apps bench-day bench-soak bench-studies bench-tcp bench-limits bench-python
.PHONY: bench $(BENCHES)

# One at a time, whatever -j says.
bench:
	for one in $(BENCHES); do $(MAKE) --no-print-directory $$one || exit; done

bench-codec:
	scripts/need $(FOR_ISAL)
	CGO_ENABLED=1 $(GO) -C bench/codec run .

bench-medium: build $(TOOLS)/ns3-contention $(TOOLS)/ns3-scenario
	$(GO) run ./bench/ns3 -speed

bench-apps: $(TOOLS)/ns3-tcp

bench-control bench-agent bench-apps bench-day bench-soak: build
	$(GO) run ./bench/speed $(@:bench-%=%)

bench-ns3: build $(TOOLS)/ns3-scenario
	$(GO) run ./bench/ns3

$(TOOLS)/ns3-contention: bench/contention.cc
$(TOOLS)/ns3-tcp: bench/tcp.cc
$(TOOLS)/ns3-scenario: $(wildcard bench/ns3/peer/*)

$(TOOLS)/ns3-contention $(TOOLS)/ns3-scenario $(TOOLS)/ns3-tcp:
	scripts/need g++:g++ /usr/include/ns3/wifi-module.h:libns3-dev /usr/include/gsl:libgsl-dev /usr/include/sqlite3.h:libsqlite3-dev \
		iperf:iperf /var/lib/dpkg/info/iputils-ping.list:iputils-ping
	mkdir -p $(TOOLS)
	g++ -O2 -std=c++17 $(filter %.cc,$^) -o $@ -lns3-core -lns3-network -lns3-wifi -lns3-mobility -lns3-propagation \
		-lns3-internet -lns3-applications

bench-scale: build
	$(GO) run ./bench/scale

bench-limits: build
	$(GO) run ./bench/limits

bench-studies:
	$(GO) run ./bench/study power
	$(GO) run ./bench/study -layouts 20 backoff
	$(GO) run ./bench/study air
	$(GO) run ./bench/study cards
	$(GO) run ./bench/study -layouts 30 cells
	for study in nitos layers steps builtins; do $(GO) run ./bench/study $$study || exit; done
	$(GO) test ./allocator -run - -bench .
	$(GO) test ./test/runs -run Twin -v
	$(GO) test ./test/runs -run 'Suffer|BackPressure' -networks 40

# It makes network namespaces.
bench-tcp:
	if [ "$$(id -u)" = 0 ]; then $(GO) run ./bench/versus; else echo "The comparison with TCP needs root: sudo make bench-tcp"; fi
