// Package netdev sets up a network interface on Linux.
package netdev
