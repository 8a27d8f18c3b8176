//go:build !linux

package hw

import "errors"

func setLine(int, int) error { return errors.New("pi2 drives serial lines on Linux only") }
