//go:build !(amd64 || arm64) || purego

package gf256

func supported() []kernel { return []kernel{portable} }

func (kernel) combineVector(_, _ []byte, _ Matrix) bool { return false }

func (kernel) combineFourVector(_, _ *[4]*byte, _ Matrix, _, _ int) bool { return false }

func (kernel) addOuterVector(_ Matrix, _, _ []byte) int { return 0 }
