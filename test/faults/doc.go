// Package faults holds tests that break a run of real processes. They have the build tag services.
package faults
