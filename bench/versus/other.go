//go:build !linux

package main

import "log"

func main() { log.Fatal("versus needs Linux") }
