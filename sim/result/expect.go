package result

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/pi2-aqm/pi2/sim/internal/figure"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// Verdict is an expectation with what was measured.
type Verdict struct {
	Key  string `json:"key"`
	Want string `json:"want"`
	// Got is nil if the run did not measure this figure, which is a miss.
	Got    *float64 `json:"got"`
	Passed bool     `json:"passed"`
	// Status is empty in results of the first release: see Outcome.
	Status Outcome `json:"status,omitempty"`
	// Reaches and Reason are those of a known miss.
	Reaches string `json:"reaches,omitempty"`
	Reason  string `json:"reason,omitempty"`
}

// Outcome is a verdict in a word or two.
type Outcome string

// The outcomes. All but the first two fail a run.
const (
	OK        Outcome = "ok"
	KnownMiss Outcome = "known miss"
	Missed    Outcome = "missed"
	// Drifted is a known miss whose figure has left its range, and NowHolds one that meets the expectation.
	Drifted  Outcome = "drifted"
	NowHolds Outcome = "now holds"
	// Inconclusive is a failure in a run that the machine spoiled.
	Inconclusive Outcome = "inconclusive"
)

// Outcome returns Status, or what Passed implies.
func (v Verdict) Outcome() Outcome {
	switch {
	case v.Status != "":
		return v.Status
	case v.Passed:
		return OK
	}
	return Missed
}

// String writes the verdict like `utilization is 0.91, expected > 0.95`.
func (v Verdict) String() string {
	text := fmt.Sprintf("%s was not measured, expected %s", v.Key, v.Want)
	if v.Got != nil {
		text = fmt.Sprintf("%s is %s, expected %s", v.Key, strconv.FormatFloat(*v.Got, 'f', -1, 64), v.Want)
	}
	remark := v.Remark()
	if remark != "" {
		text += " (" + remark + ")"
	}
	return text
}

// Remark explains any outcome but a plain pass or miss.
func (v Verdict) Remark() string {
	switch v.Outcome() {
	case KnownMiss:
		return "known miss: " + v.Reason
	case Drifted:
		return "the known miss has drifted from " + v.Reaches
	case NowHolds:
		return "it now holds: take it out of known_misses"
	case Inconclusive:
		return "inconclusive: the machine spoiled the run"
	default:
		return ""
	}
}

// Evaluate judges the scenario's expectations and stores the verdicts.
func (r *Result) Evaluate() {
	r.Expectations = nil
	for _, e := range r.Scenario.Expect {
		v := Verdict{Key: e.Key, Want: e.Want}
		value, measured := r.Figure(e.Key)
		if measured {
			v.Got, v.Passed = &value, e.Holds(value)
		}
		v.Status = v.Outcome()
		for _, known := range r.Scenario.KnownMisses {
			if !known.Concerns(e) {
				continue
			}
			v.Status, v.Reaches, v.Reason = Drifted, known.Reaches, strings.TrimSpace(known.Reason)
			if v.Passed {
				v.Status = NowHolds
			} else if measured && (scenario.Expectation{Key: e.Key, Want: known.Reaches}).Holds(value) {
				v.Status = KnownMiss
			}
		}
		if v.fails() && r.Inconclusive != "" {
			v.Status = Inconclusive
		}
		r.Expectations = append(r.Expectations, v)
	}
}

func (v Verdict) fails() bool { return v.Outcome() != OK && v.Outcome() != KnownMiss }

// Misses returns the verdicts that fail the run. A known miss is not among them.
func (r *Result) Misses() []Verdict {
	var misses []Verdict
	for _, verdict := range r.Expectations {
		if verdict.fails() {
			misses = append(misses, verdict)
		}
	}
	return misses
}

// Outcome returns the worst of the run's verdicts, or "" if it has none.
func (r *Result) Outcome() Outcome {
	misses := r.Misses()
	switch {
	case r.Inconclusive != "":
		return Inconclusive
	case len(misses) > 0:
		return misses[0].Outcome()
	case r.Count(KnownMiss) > 0:
		return KnownMiss
	case len(r.Expectations) > 0:
		return OK
	}
	return ""
}

// Count returns how many verdicts have an outcome.
func (r *Result) Count(outcome Outcome) (count int) {
	for _, verdict := range r.Expectations {
		if verdict.Outcome() == outcome {
			count++
		}
	}
	return count
}

// Figure returns the number that an expectation's key names, such as
// queues.l.delay_ms.p99, and whether the run measured it. The delay of a queue
// that forwarded nothing was not measured, nor is a ratio to zero.
func (r *Result) Figure(key string) (value float64, measured bool) {
	interval, has := r.Intervals[figure.Canonical(key)]
	if has {
		return interval.Mean, true
	}
	paths := figure.Paths(key)
	// Among means, a ratio or a queue's delay lacks an interval if some seed did not measure it.
	if len(r.Intervals) > 0 && (slices.Contains(paths[0], "queues") || len(paths) > 1) {
		return 0, false
	}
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
	value = reflect.Indirect(value)
	switch {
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
		queue, isQueue := reflect.TypeAssert[Queue](value)
		if isQueue && name == "delay_ms" && queue.Forwarded == 0 {
			break
		}
		index, known := fieldsOf(value.Type())[name]
		if known {
			return value.FieldByIndex(index)
		}
	}
	return reflect.Value{}
}

var fieldCache sync.Map // reflect.Type to what fieldsOf returns

// fieldsOf finds a struct's fields by their JSON names.
func fieldsOf(structType reflect.Type) map[string][]int {
	if cached, ok := fieldCache.Load(structType); ok {
		return cached.(map[string][]int)
	}
	fields := map[string][]int{}
	for _, field := range reflect.VisibleFields(structType) {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if name != "" {
			fields[name] = field.Index
		}
	}
	fieldCache.Store(structType, fields)
	return fields
}
