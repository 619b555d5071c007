// Package apps holds tests that run real programs over the emulated air. They have the build tag services.
package apps
