// Package chunked is reliable transfer of named content, a chunk at a time and hop
// by hop, with storage in the network (Su 3, MFTP) and its congestion control (Su 4).
//
// A chunk comes in by an inlet, where it lands until the outlet of its next hop has
// room: that is the back-pressure. One with no way to go is stored. Servers make chunks,
// and receivers send reports back, which each node on the way merges and answers if it can.
package chunked
