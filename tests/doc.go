// Package tests holds the suites that run the same cases on every target.
package tests
