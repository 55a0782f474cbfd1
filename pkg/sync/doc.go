// Package sync keeps a snapshot of flags current.
//
// A [Store] runs its sources, keeps the last good layer of each, and serves their merge. The file
// and HTTP sources are here. Those that link a large library are in sub-packages.
package sync
