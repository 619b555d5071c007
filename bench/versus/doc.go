// Versus sets the chunked transport beside the kernel's TCP, across one impaired link
// between two network namespaces that it makes. It needs Linux and root.
package main
