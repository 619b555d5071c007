package main

import "time"

const second = time.Second

// scenarios drives both simulators. Each is measured for some thousands of transmissions, or for
// at least a thousand if they are aggregated and may collide.
var scenarios = []scenario{
	{"a, 6 Mb/s", legacy("6Mbps"), link(5), 3 * second},
	{"a, 24 Mb/s", legacy("24Mbps"), link(5), 2 * second},
	{"a, 54 Mb/s", legacy("54Mbps"), link(5), 2 * second},
	{"a, 54 Mb/s, RTS", legacy("54Mbps").withRTS(), link(5), 2 * second},

	{"n, 20 MHz, MCS 0", n(20, "mcs0"), link(5), 3 * second},
	{"n, 20 MHz, MCS 7", n(20, "mcs7"), link(5), 2 * second},
	{"n, 20 MHz, MCS 7, no aggregation", n(20, "mcs7").unaggregated(), link(5), 2 * second},
	{"n, 20 MHz, MCS 7, RTS", n(20, "mcs7").withRTS(), link(5), 2 * second},
	{"n, 40 MHz, MCS 7", n(40, "mcs7"), link(5), second},
	{"n, 40 MHz, MCS 7, 2 streams", n(40, "mcs7").withStreams(2), link(5), second},
	{"ac, 20 MHz, MCS 8", ac(20, "mcs8"), link(2), second},
	{"ac, 40 MHz, MCS 9", ac(40, "mcs9"), link(2), second},
	{"ac, 80 MHz, MCS 9", ac(80, "mcs9"), link(2), second / 2},
	{"ac, 80 MHz, MCS 9, no aggregation", ac(80, "mcs9").unaggregated(), link(2), second},
	{"ac, 80 MHz, MCS 9, 2 streams", ac(80, "mcs9").withStreams(2), link(2), second / 2},
	{"ac, 160 MHz, MCS 9", ac(160, "mcs9"), link(2), second / 2},

	{"2 stations: a, 54 Mb/s", legacy("54Mbps"), ring(2, 5), 2 * second},
	{"5 stations: a, 54 Mb/s", legacy("54Mbps"), ring(5, 5), 2 * second},
	{"10 stations: a, 54 Mb/s", legacy("54Mbps"), ring(10, 5), 2 * second},
	{"20 stations: a, 54 Mb/s", legacy("54Mbps"), ring(20, 5), 2 * second},
	{"20 stations: a, 6 Mb/s", legacy("6Mbps"), ring(20, 5), 6 * second},
	{"20 stations: a, 54 Mb/s, RTS", legacy("54Mbps").withRTS(), ring(20, 5), 2 * second},
	{"10 stations: n, 20 MHz, MCS 7, no aggregation", n(20, "mcs7").unaggregated(), ring(10, 5), 2 * second},
	{"2 stations: n, 20 MHz, MCS 7", n(20, "mcs7"), ring(2, 5), 6 * second},
	{"5 stations: n, 20 MHz, MCS 7", n(20, "mcs7"), ring(5, 5), 6 * second},
	{"20 stations: n, 20 MHz, MCS 7", n(20, "mcs7"), ring(20, 5), 6 * second},
	{"10 stations: ac, 80 MHz, MCS 9", ac(80, "mcs9"), ring(10, 2), 3 * second / 2},
	{"To 5 stations: n, 20 MHz, MCS 7", n(20, "mcs7"), downlink(ring(5, 5)), 2 * second},

	{"Through the access point: a, 24 Mb/s", legacy("24Mbps"), throughAccessPoint(), 5 * second},
	{"Through the access point: n, 20 MHz, MCS 7", n(20, "mcs7"), throughAccessPoint(), 6 * second},
	{"Slow neighbour: a, 54 and 6 Mb/s", legacy("54Mbps"), slowNeighbour("6Mbps"), 10 * second},
	{"Slow neighbour: n, 20 MHz, MCS 7 and 0", n(20, "mcs7"), slowNeighbour("mcs0"), 15 * second},

	{"Hidden pair: a, 6 Mb/s", legacy("6Mbps"), hiddenPair(), 30 * second},
	{"Hidden pair: a, 6 Mb/s, RTS", legacy("6Mbps").withRTS(), hiddenPair(), 10 * second},
	{"Hidden pair: a, 18 Mb/s", legacy("18Mbps"), hiddenPair(), 10 * second},
	{"Hidden pair: n, 20 MHz, MCS 1", n(20, "mcs1"), hiddenPair(), 20 * second},
	{"Hidden pair: n, 20 MHz, MCS 1, RTS", n(20, "mcs1").withRTS(), hiddenPair(), 10 * second},
	{"Exposed pair: a, 12 Mb/s", legacy("12Mbps"), exposedPair(), 5 * second},
	{"Exposed pair: a, 12 Mb/s, RTS", legacy("12Mbps").withRTS(), exposedPair(), 5 * second},
	{"Exposed pair: n, 20 MHz, MCS 1", n(20, "mcs1"), exposedPair(), 10 * second},

	// At 6 Mb/s the range ends at 57.1 m, where preambles are no longer detected. The other links
	// have the greatest length, to 0.1 m, at which ns-3 carries half of what it does on a short one.
	{"Edge, 57 m: a, 6 Mb/s", legacy("6Mbps"), link(57), 5 * second},
	{"Edge, 38.1 m: a, 18 Mb/s", legacy("18Mbps"), link(38.1), 10 * second},
	{"Edge, 14.3 m: a, 54 Mb/s", legacy("54Mbps"), link(14.3), 10 * second},
	{"Edge, 28.8 m: n, 20 MHz, MCS 3, no aggregation", n(20, "mcs3").unaggregated(), link(28.8), 10 * second},
	{"Edge, 13.2 m: n, 20 MHz, MCS 7", n(20, "mcs7"), link(13.2), 3 * second},
	{"Edge, 10.6 m: n, 40 MHz, MCS 7, 2 streams", n(40, "mcs7").withStreams(2), link(10.6), second},
	{"Edge, 5.2 m: ac, 80 MHz, MCS 9", ac(80, "mcs9"), link(5.2), second},
	{"Edge, 11.3 m: ac, 160 MHz, MCS 4", ac(160, "mcs4"), link(11.3), second},

	{"Rate control, 5 m: a", legacy("auto"), link(5), 5 * second},
	{"Rate control, 20 m: a", legacy("auto"), link(20), 5 * second},
	{"Rate control, 32 m: a", legacy("auto"), link(32), 5 * second},
	{"Rate control, 5 stations: a", legacy("auto"), ring(5, 5), 5 * second},
	{"Rate control, 5 m: n, 20 MHz", n(20, "auto"), link(5), 3 * second},
	{"Rate control, 20 m: n, 20 MHz", n(20, "auto"), link(20), 5 * second},
	{"Rate control, 10 m: ac, 80 MHz", ac(80, "auto"), link(10), 2 * second},
}
