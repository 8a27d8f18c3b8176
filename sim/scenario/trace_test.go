package scenario

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func traced(t *testing.T, trace, duration string) (*Link, error) {
	t.Helper()
	folder := t.TempDir()
	path := filepath.Join(folder, "radio.yaml")
	require.NoError(t, os.WriteFile(filepath.Join(folder, "rates"), []byte(trace), 0o644))
	require.NoError(t, os.WriteFile(path, []byte("link: {trace: rates, rtt: 20ms}\nflows: {cc: prague}\nduration: "+duration), 0o644))
	file, err := Load(path)
	if err != nil {
		return nil, err
	}
	return &file.Runs[0].Link, nil
}

func TestAMahimahiTraceDeliversItsPacketsAndRepeats(t *testing.T) {
	link, err := traced(t, "0\r\n1\r\n1\r\n4\r\n\r\n", "10ms")
	require.NoError(t, err)
	for millisecond, packets := range []float64{2, 0, 0, 2, 2, 0, 0, 2, 2, 0} {
		from := time.Duration(millisecond) * time.Millisecond
		assert.InDelta(t, packets*12000, link.Capacity(from, from+time.Millisecond), 1e-6, from)
	}
	assert.InDelta(t, 12e6, link.Rate, 1e-3)

	link, err = traced(t, "1\n", "24h")
	require.NoError(t, err)
	assert.Equal(t, []Step{{0, 12e6}}, link.Steps)
}

func TestEverySpellingOfASheetGivesTheSameRates(t *testing.T) {
	want := []Step{{0, 1500e6}, {1500 * time.Millisecond, 0}, {2 * time.Second, 2.5e6}}
	for _, text := range []string{
		"time (s),rate (Mb/s)\n0,1500\n1.5,0\n2,2.5\n",
		"0,1.5gbit\n1500ms,0\n2s,2.5 Mb/s",
		"\ufeffsep=;\r\nDrive 3, north;;\r\n;;\r\n\"Zeit [s]\";\"Mbit/s\";\r\n0;1 500;\r\n1,5;0;\r\n2;2,5;\r\n;;\r\n",
		"cell\trate_kbps\ttime_ms\nA\t1,500,000\t0\nA\t0\t1500\nB\t2.5E+03\t2000\n",
		"# measured\ntime_s rate_mbps\n0   1500\n1.5 0\n2   2.5\n",
		",Time,Bandwidth (bps)\n0,00:00:00,\"1,500,000,000.0\"\n1,00:00:01.5,0\n2,00:00:02,2500000\n",
	} {
		link, err := traced(t, text, "3s")
		require.NoError(t, err, text)
		assert.Equal(t, want, link.Steps, text)
	}
}

func TestABadTraceIsRefusedWithItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"1\n5\n3\n":                        "rates:3: 3 is earlier",
		"1\n2.5\n":                         "rates:2: ",
		"0\n":                              "at least 1 ms",
		"":                                 "neither",
		"time,rate\n0,10\n":                `rates:2: "10" needs a unit`,
		"t (s),Mb/s\n0,10\n2,5\n1,5\n":     "rates:4: 1s is not later",
		"t (s),Mb/s\n0,10\n1,-5\n":         "rates:3: ",
		"t (s),Mb/s\n0,10\n1,\n":           "rates:3: ",
		"t (s),Mb/s\n0,10\n,5\n":           "rates:3: ",
		"t (s),Mb/s\n0,10\n1,5,2,5\n":      "rates:3: more cells",
		"t (s),kb/s\n0,\"1,500\"\n":        "thousands or a decimal",
		"t (s);kb/s\n0;2,5\n1;1.500\n":     "thousands or a decimal",
		"t (s),Mb/s\n#N/A,10\n1,5\n":       "rates:2: ",
		"t (s),Mb/s\n0,10\n#REF!,5\n":      "rates:3: ",
		"t (s),Mb/s\n0,0\n":                "next to nothing",
		"t (s),Mb/s\n1700000000,10\n":      "count from the run's start",
		"t (s),Mb/s\n0,10\ntotal,10\n1,10": "rates:3: ",
	} {
		_, err := traced(t, text, "3s")
		assert.ErrorContains(t, err, "radio.yaml:1: link.trace: ", text)
		assert.ErrorContains(t, err, want, text)
	}
}
