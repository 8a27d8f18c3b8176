package result

import (
	"encoding/xml"
	"io"
)

type junitReport struct {
	XMLName  xml.Name     `xml:"testsuites"`
	Tests    int          `xml:"tests,attr"`
	Failures int          `xml:"failures,attr"`
	Suites   []junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Cases    []junitCase `xml:"testcase"`
}

type junitCase struct {
	Class   string        `xml:"classname,attr"`
	Name    string        `xml:"name,attr"`
	Failure *junitFailure `xml:"failure"`
	Output  string        `xml:"system-out,omitempty"`
}

type junitFailure struct {
	Message string `xml:"message,attr"`
}

// WriteJUnit writes each run as a test suite, and each expectation as a test case.
func WriteJUnit(w io.Writer, results ...*Result) error {
	var report junitReport
	for _, r := range results {
		suite := junitSuite{Name: r.Scenario.Label() + " on " + r.On, Tests: len(r.Expectations)}
		for _, verdict := range r.Expectations {
			test := junitCase{Class: suite.Name, Name: verdict.Key + " " + verdict.Want, Output: verdict.String()}
			if !verdict.Passed {
				test.Failure, test.Output = &junitFailure{Message: verdict.String()}, ""
				suite.Failures++
			}
			suite.Cases = append(suite.Cases, test)
		}
		report.Tests, report.Failures = report.Tests+suite.Tests, report.Failures+suite.Failures
		report.Suites = append(report.Suites, suite)
	}
	text, err := xml.MarshalIndent(report, "", "  ")
	if err != nil {
		return err
	}
	_, err = io.WriteString(w, xml.Header+string(text)+"\n")
	return err
}
