package scenario

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/pi2-aqm/pi2/internal/yamlfile"
	"github.com/pi2-aqm/pi2/sim/internal/figure"
)

// KnownMiss is an expected failure: it lets an expectation keep a published figure that is not
// met. The run fails if the figure leaves Reaches, or if it meets the expectation after all.
type KnownMiss struct {
	// Key is that of the expectation.
	Key string `yaml:"key,required"`
	// Where limits it to the runs with this case or these values.
	Where Point `yaml:"where,omitempty"`
	// Reaches is the condition that the figure meets instead.
	Reaches string `yaml:"reaches,required"`
	Reason  string `yaml:"reason,required"`
}

// Concerns reports whether the miss is of this expectation.
func (k KnownMiss) Concerns(e Expectation) bool {
	return figure.Canonical(k.Key) == figure.Canonical(e.Key)
}

// keepKnownMisses drops the known misses whose Where names other runs, and clears it in the rest.
func (s *Scenario) keepKnownMisses(doc *yamlfile.Document) {
	var kept []KnownMiss
	for _, miss := range s.KnownMisses {
		if miss.appliesTo(doc, s.Point) && slices.ContainsFunc(s.Expect, miss.Concerns) {
			miss.Where = nil
			kept = append(kept, miss)
		}
	}
	s.KnownMisses = kept
}

func (k KnownMiss) appliesTo(doc *yamlfile.Document, point Point) bool {
	return !slices.ContainsFunc(k.Where, func(wanted Setting) bool {
		if wanted.Key == caseKey {
			return wanted.Value != point.Case()
		}
		value := doc.Find(wanted.Key)
		return value == nil || label(value) != wanted.Value
	})
}

func (s *Scenario) validateKnownMisses() error {
	for i, miss := range s.KnownMisses {
		_, err := Expectation{Key: miss.Key, Want: miss.Reaches}.ranges()
		err = cmp.Or(yamlfile.Within("reaches", err), demand("reason", miss.Reason != "", "say why the figure is missed"))
		if err != nil {
			return yamlfile.Within(strconv.Itoa(i), err)
		}
	}
	return nil
}
