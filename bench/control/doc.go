// Package control tests the way from a write in the admin API to an official provider's answer.
package control
