//go:build !unix

package partfile

import "os"

// Hold does nothing on this system, where [Sweep] therefore takes every part to be in use.
func Hold(*os.File) {}

func isFree(*os.File) bool { return false }
