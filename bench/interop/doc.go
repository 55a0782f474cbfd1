// Package interop tests the built binary with the official OpenFeature providers for Go and
// JavaScript. The JavaScript ones need Node 20, and "npm ci" in the folder node.
package interop
