package result

import (
	"encoding/xml"
	"io"
)

type junitReport struct {
	XMLName  xml.Name     `xml:"testsuites"`
	Tests    int          `xml:"tests,attr"`
	Failures int          `xml:"failures,attr"`
	Skipped  int          `xml:"skipped,attr,omitempty"`
	Suites   []junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Skipped  int         `xml:"skipped,attr,omitempty"`
	Cases    []junitCase `xml:"testcase"`
}

type junitCase struct {
	Class   string        `xml:"classname,attr"`
	Name    string        `xml:"name,attr"`
	Failure *junitMessage `xml:"failure"`
	Skipped *junitMessage `xml:"skipped"`
	Output  string        `xml:"system-out,omitempty"`
}

type junitMessage struct {
	Message string `xml:"message,attr"`
}

func (s *junitSuite) add(name string, outcome Outcome, text string) {
	test := junitCase{Class: s.Name, Name: name}
	switch outcome {
	case OK:
		test.Output = text
	case KnownMiss, Inconclusive:
		test.Skipped = &junitMessage{text}
		s.Skipped++
	default:
		test.Failure = &junitMessage{text}
		s.Failures++
	}
	s.Tests, s.Cases = s.Tests+1, append(s.Cases, test)
}

// WriteJUnit writes each run as a test suite, and each expectation as a test case.
// A known miss and an inconclusive verdict are skipped cases.
func WriteJUnit(w io.Writer, results ...*Result) error {
	var report junitReport
	for _, r := range results {
		suite := junitSuite{Name: r.Scenario.Label() + " on " + r.On}
		for _, verdict := range r.Expectations {
			suite.add(verdict.Key+" "+verdict.Want, verdict.Outcome(), verdict.String())
		}
		if r.Inconclusive != "" {
			suite.add("the machine kept up", Inconclusive, "inconclusive: "+r.Inconclusive)
		}
		report.Tests, report.Failures, report.Skipped = report.Tests+suite.Tests, report.Failures+suite.Failures, report.Skipped+suite.Skipped
		report.Suites = append(report.Suites, suite)
	}
	text, err := xml.MarshalIndent(report, "", "  ")
	if err != nil {
		return err
	}
	_, err = io.WriteString(w, xml.Header+string(text)+"\n")
	return err
}
