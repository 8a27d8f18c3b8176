package scenario

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/pi2-aqm/pi2/internal/yamlfile"
	"github.com/pi2-aqm/pi2/sim/internal/figure"
)

// validateKey checks that a result of s will have the figure that an
// expectation names, so that a slip is found before the run and not after it.
func (s *Scenario) validateKey(key string) error {
	paths := figure.Paths(key)
	if len(paths) > 2 {
		return errors.New("a key is one figure, or the ratio of two")
	}
	for _, path := range paths {
		if err := s.validatePath(path); err != nil {
			return err
		}
	}
	return nil
}

func (s *Scenario) validatePath(path []string) error {
	shape := figure.Result
	if path[0] == "windows" {
		if len(path) == 1 || s.windowIndex(path[1]) < 0 {
			return errors.New("the scenario has no window of this name")
		}
		shape, path = figure.Summary, path[2:]
	}
	for len(path) > 0 {
		name := path[0]
		if shape == nil {
			return fmt.Errorf("the figure ends before %.40q", name)
		}
		child, known := shape.Child(name)
		if !known {
			return fmt.Errorf("the result has no %.40q here%s", name, yamlfile.Hint(name, shape.Names()))
		}
		shape, path = child, path[1:]
		count, isList := map[string]int{"flows": s.senderCount(), "groups": len(s.Flows)}[name]
		if isList {
			if len(path) == 0 || !isIndex(path[0], count) {
				return fmt.Errorf("expected a number from 0 to %d after %q", count-1, name)
			}
			path = path[1:]
		}
	}
	if shape != nil {
		return fmt.Errorf("this is not a single figure; add one of %v", shape.Names())
	}
	return nil
}

func isIndex(text string, count int) bool {
	index, err := strconv.Atoi(text)
	return err == nil && index >= 0 && index < count
}
