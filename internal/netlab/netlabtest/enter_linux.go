package netlabtest

import (
	"bytes"
	"flag"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/netlab"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

const purpose = "test"

// Enter runs the calling test or benchmark again, alone, in an isolated copy of the test
// binary. It returns true in that copy, and false in the original once it has taken over
// the copy's output, verdict and metrics:
//
//	if !netlabtest.Enter(t) {
//		return
//	}
//
// Whatever the test and its parents do before the call, they do twice.
func Enter(t testing.TB) bool {
	t.Helper()
	if netlab.Purpose() == purpose {
		return true
	}
	testenv.Need(t, "netns", netlab.Available())

	var output bytes.Buffer
	cmd := netlab.Self(purpose, arguments(t)...)
	cmd.Stdout, cmd.Stderr = &output, &output
	process, err := netlab.Isolate(cmd)
	require.NoError(t, err)
	err = process.Wait()

	text := output.String()
	b, isBenchmark := t.(*testing.B)
	switch {
	case err != nil:
		t.Fatalf("in its namespaces: %v\n%s", err, text)
	case regexp.MustCompile(`--- SKIP: ` + regexp.QuoteMeta(t.Name()) + `\s`).MatchString(text):
		t.Skip(text)
	case isBenchmark:
		copyMetrics(b, text)
		if testing.Verbose() {
			b.Log(text)
		}
	case !strings.Contains(text, "--- PASS: "+t.Name()+" "):
		t.Fatalf("the test did not run in its namespaces:\n%s", text)
	default:
		t.Log(text)
	}
	return false
}

// arguments selects t alone, or those of its subtests that the command line chose.
func arguments(t testing.TB) []string {
	args := []string{"-test.v", "-test.short=" + strconv.FormatBool(testing.Short())}
	selector := "test.run"
	if test, ok := t.(*testing.T); !ok {
		selector = "test.bench"
		args = append(args, "-test.run=^$", "-test.benchtime=1x")
	} else if deadline, ok := test.Deadline(); ok {
		// The copy times out first, since its stacks are the ones worth seeing.
		args = append(args, "-test.timeout="+(time.Until(deadline)*9/10).String())
	}
	levels := strings.Split(t.Name(), "/")
	for i, name := range levels {
		levels[i] = "^" + regexp.QuoteMeta(name) + "$"
	}
	chosen := strings.Split(flag.Lookup(selector).Value.String(), "/")
	if len(chosen) > len(levels) {
		levels = append(levels, chosen[len(levels):]...)
	}
	return append(args, "-"+selector+"="+strings.Join(levels, "/"))
}

// copyMetrics reports the "value unit" pairs of the copy's result line, but for its time.
func copyMetrics(b *testing.B, output string) {
	line := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(b.Name()) + `(?:-\d+)?[ \t]+1[ \t]+(.*)$`).FindStringSubmatch(output)
	require.NotNil(b, line, "no result in:\n%s", output)
	fields := strings.Fields(line[1])
	for i := 0; i+1 < len(fields); i += 2 {
		value, err := strconv.ParseFloat(fields[i], 64)
		require.NoError(b, err)
		b.ReportMetric(value, fields[i+1])
	}
	b.ReportMetric(0, "ns/op")
}
