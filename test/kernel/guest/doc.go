// Package guest holds the tests that run inside the virtual machine of package
// kernel, as root, on radios that belong to nobody else.
package guest
