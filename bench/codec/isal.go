package main

// #cgo CFLAGS: -O2
// #cgo LDFLAGS: -lisal
// #include <stdlib.h>
// #include <isa-l.h>
// #include "isal.h"
import "C"

import (
	"bytes"
	"fmt"
	"log"
	"unsafe"
)

func isalVersion() string {
	return fmt.Sprintf("%d.%d", C.ISAL_MAJOR_VERSION, C.ISAL_MINOR_VERSION)
}

// isalJobs gives ISA-L rows that are aligned and padded, as rnc's are.
func isalJobs(g generation, avx2 bool) jobs {
	if avx2 {
		C.isal_choose(1)
	} else {
		C.isal_choose(0)
	}
	const alignment = 64 // bytes: a cache line, and the widest vector
	stride := (g.PacketSize() + alignment - 1) / alignment * alignment
	block := func(count int, rows [][]byte) *C.uchar {
		start := C.aligned_alloc(alignment, C.size_t(count*stride))
		memory := unsafe.Slice((*byte)(start), count*stride)
		clear(memory)
		for i, row := range rows {
			copy(memory[i*stride:], row)
		}
		return (*C.uchar)(start)
	}
	payloads := block(len(g.payloads), g.payloads)
	packets := block(len(g.packets), g.packets)
	out := block(g.Payloads+1, nil)
	combine := func(from *C.uchar, sums, width int) job {
		return func(times int) {
			C.isal_combine(from, out, C.int(g.Payloads), C.int(sums), C.int(width), C.int(stride), C.int(times))
		}
	}
	return jobs{
		decode: func(times int) {
			first := C.isal_decode(packets, C.int(len(g.packets)), out,
				C.int(g.Payloads), payloadSize, C.int(stride), C.int(times))
			if !bytes.Equal(C.GoBytes(unsafe.Pointer(first), payloadSize), g.payloads[0]) {
				log.Fatal("ISA-L decoded rnc's packets to another payload")
			}
		},
		batch:  combine(payloads, g.Payloads, payloadSize),
		encode: combine(payloads, 1, payloadSize),
		recode: combine(packets, 1, g.PacketSize()),
	}
}
