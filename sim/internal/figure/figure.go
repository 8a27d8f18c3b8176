// Package figure names the numbers in a result that an expectation can refer
// to. A test of package result keeps these names equal to its JSON keys.
package figure

import (
	"slices"
	"strings"
)

// Shape lists the keys of an object. A number has the nil Shape.
type Shape []Key

// Key is a name and the shape of its value, or of each item if that is a list.
type Key struct {
	Name  string
	Shape Shape
}

var (
	times = numbers("mean", "stddev", "p1", "p50", "p90", "p99", "p999", "max")
	queue = append(numbers("throughput_mbps", "backlog_packets", "arrived", "forwarded", "marked", "dropped",
		"dropped_at_limit", "redirected", "fallback", "mark_rate", "drop_rate"), Key{"delay_ms", times})
	flow  = numbers("rtt_ms", "throughput_mbps", "delivered", "marked", "lost")
	group = append(numbers("count", "throughput_mbps", "per_flow_mbps", "min_mbps", "max_mbps", "fairness",
		"mark_rate", "loss_rate", "started", "completed"), Key{"delay_ms", times}, Key{"completion_ms", times})
	controller = append(numbers("ticks", "missed"), Key{"latency_ms", numbers("p50", "p99")})

	// Summary is the shape of each window.
	Summary = append(numbers("utilization", "throughput_mbps", "rate_ratio", "probability"),
		Key{"queues", Shape{{"l", queue}, {"c", queue}}}, Key{"flows", flow}, Key{"groups", group})
	// Result is the shape of the top level, apart from its windows.
	Result = slices.Concat(Summary, numbers("packets", "unexplained_loss"), Shape{{"controller", controller}})
)

func numbers(names ...string) Shape {
	shape := make(Shape, len(names))
	for i, name := range names {
		shape[i].Name = name
	}
	return shape
}

// Child returns the shape under a name, and whether there is such a name.
func (s Shape) Child(name string) (Shape, bool) {
	for _, key := range s {
		if key.Name == name {
			return key.Shape, true
		}
	}
	return nil, false
}

// Names lists the keys.
func (s Shape) Names() []string {
	names := make([]string, len(s))
	for i, key := range s {
		names[i] = key.Name
	}
	return names
}

var spellings = strings.NewReplacer("[", ".", "]", "", "-", "_")

// Paths splits an expectation's key into its figures, two for a ratio, and each
// of those into names in their usual spelling. No path is empty.
func Paths(key string) [][]string {
	var paths [][]string
	for part := range strings.SplitSeq(spellings.Replace(strings.ToLower(key)), "/") {
		paths = append(paths, strings.Split(strings.TrimSpace(part), "."))
	}
	return paths
}

// Canonical writes a key in its usual spelling.
func Canonical(key string) string {
	var figures []string
	for _, path := range Paths(key) {
		figures = append(figures, strings.Join(path, "."))
	}
	return strings.Join(figures, " / ")
}
