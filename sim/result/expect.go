package result

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/pi2-aqm/pi2/sim/internal/figure"
)

// Verdict is an expectation with what was measured.
type Verdict struct {
	Key  string `json:"key"`
	Want string `json:"want"`
	// Got is nil if the run did not measure this figure, which is a miss.
	Got    *float64 `json:"got"`
	Passed bool     `json:"passed"`
}

// String writes the verdict like `utilization is 0.91, expected > 0.95`.
func (v Verdict) String() string {
	if v.Got == nil {
		return fmt.Sprintf("%s was not measured, expected %s", v.Key, v.Want)
	}
	return fmt.Sprintf("%s is %s, expected %s", v.Key, strconv.FormatFloat(*v.Got, 'f', -1, 64), v.Want)
}

// Evaluate judges the scenario's expectations and stores the verdicts.
func (r *Result) Evaluate() {
	r.Expectations = nil
	for _, e := range r.Scenario.Expect {
		verdict := Verdict{Key: e.Key, Want: e.Want}
		if value, measured := r.Figure(e.Key); measured {
			verdict.Got, verdict.Passed = &value, e.Holds(value)
		}
		r.Expectations = append(r.Expectations, verdict)
	}
}

// Misses returns the expectations that did not hold.
func (r *Result) Misses() []Verdict {
	var misses []Verdict
	for _, verdict := range r.Expectations {
		if !verdict.Passed {
			misses = append(misses, verdict)
		}
	}
	return misses
}

// Figure returns the number that an expectation's key names, such as
// queues.l.delay_ms.p99, and whether the run measured it. The delay of a queue
// that forwarded nothing was not measured, nor is a ratio to zero.
func (r *Result) Figure(key string) (value float64, measured bool) {
	paths := figure.Paths(key)
	value, measured = lookUp(reflect.ValueOf(r), paths[0])
	if len(paths) == 1 {
		return value, measured
	}
	divisor, _ := lookUp(reflect.ValueOf(r), paths[1])
	if !measured || divisor == 0 || len(paths) > 2 {
		return 0, false
	}
	return figure.Round(value / divisor), true
}

func lookUp(value reflect.Value, path []string) (float64, bool) {
	for _, name := range path {
		value = child(reflect.Indirect(value), name)
	}
	switch value = reflect.Indirect(value); {
	case value.CanFloat():
		return value.Float(), true
	case value.CanInt():
		return float64(value.Int()), true
	}
	return 0, false
}

// child returns the zero Value if there is nothing under the JSON name.
func child(value reflect.Value, name string) reflect.Value {
	switch value.Kind() {
	case reflect.Map:
		return value.MapIndex(reflect.ValueOf(name))
	case reflect.Slice:
		if index, err := strconv.Atoi(name); err == nil && index >= 0 && index < value.Len() {
			return value.Index(index)
		}
	case reflect.Struct:
		if queue, isQueue := reflect.TypeAssert[Queue](value); isQueue && name == "delay_ms" && queue.Forwarded == 0 {
			break
		}
		for _, field := range reflect.VisibleFields(value.Type()) {
			if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); key == name && key != "" {
				return value.FieldByIndex(field.Index)
			}
		}
	}
	return reflect.Value{}
}
