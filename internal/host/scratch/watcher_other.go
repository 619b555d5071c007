//go:build !unix

package scratch

func startWatcher(string) (stop func()) { return func() {} }
