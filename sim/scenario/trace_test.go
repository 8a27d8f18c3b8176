package scenario

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func traced(t *testing.T, trace, duration string, sets ...string) (*Link, error) {
	t.Helper()
	folder := t.TempDir()
	path := filepath.Join(folder, "radio.yaml")
	require.NoError(t, os.WriteFile(filepath.Join(folder, "rates"), []byte(trace), 0o644))
	require.NoError(t, os.WriteFile(path, []byte("link: {trace: rates, rtt: 20ms}\nflows: {cc: prague}\nduration: "+duration), 0o644))
	file, err := Load(path, sets...)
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

func TestTimeCountsFromTheFirstRow(t *testing.T) {
	for _, times := range [][2]string{
		{"3600s", "3601.1s"},
		{"14:00:00", "14:00:01.1"},
		{"0:59.5", "1:00.6"},
		{"23:59:59", "00:00:00.1"},
		{"11:59:59 AM", "12:00:00.1 PM"},
		{"1704967599.2", "1704967600.3"},
		{"1704967599200", "1704967600300"},
		{"1704967599200000001", "1704967600300000001"},
		{"2024-05-01 10:00:00", "2024-05-01 10:00:01,1"},
		{"2024-10-27T02:59:59+02:00", "2024-10-27T02:00:00.100+01:00"},
		{"2023-12-31T23:59:59Z", "2024-01-01T00:00:00.1Z"},
		{"2020.01.02_10.00.00", "2020.01.02_10.00.01.1"},
		{"01/05/2024 23:59:59", "02/05/2024 00:00:00.1"},
		{"5/1/24 11:59:59 PM", "5/2/24 12:00:00.1 AM"},
		{"May 1, 2024 10:00:00", "May 1, 2024 10:00:01.1"},
	} {
		link, err := traced(t, "time;rate (Mb/s)\n"+times[0]+";20\n"+times[1]+";10\n", "3s")
		require.NoError(t, err, times)
		assert.Equal(t, []Step{{0, 20e6}, {1100 * time.Millisecond, 10e6}}, link.Steps, times)
	}
}

// Each sheet that the tests below read falls from 20 to 10 Mb/s after two seconds.
var falling = []Step{{0, 20e6}, {2 * time.Second, 10e6}}

func TestColumnsAreToldApartByHeadingAndUnit(t *testing.T) {
	for text, want := range map[string][2]string{
		"round-trip time (ms),elapsed (s),rate (Mb/s)\n20,0,20\n35,2,10":                {"elapsed (s)", "rate (Mb/s)"},
		"time (s),loss rate (%),throughput (Mb/s)\n0,1,20\n2,2,10":                      {"time (s)", "throughput (Mb/s)"},
		"time (s),speed (km/h),download (Mb/s)\n0,50,20\n2,50,10":                       {"time (s)", "download (Mb/s)"},
		"Bit rate (kb/s),height (m),sec\n20000,1,0\n10000,5,2":                          {"sec", "Bit rate (kb/s)"},
		"t_ms,bits_per_second\n0,5\n0,20e6\n2000,7\n2000,10e6":                          {"t_ms", "bits_per_second"},
		"time (s) rate (Mb/s)\n0.0 20\n2.0 10":                                          {"time (s)", "rate (Mb/s)"},
		"# elapsed time [s]  link rate [Mb/s]\n0 20\n2 10":                              {"elapsed time [s]", "link rate [Mb/s]"},
		"time,rate\ns,Mb/s\n0,20\n2,10":                                                 {"time s", "rate Mb/s"},
		"Date,Time,Mbps\n2024-05-01,23:59:59,20\n2024-05-02,00:00:01,10":                {"Time", "Mbps"},
		"2024-05-01 10:00:00 20 Mb/s\n2024-05-01 10:00:02 10 Mb/s":                      {"1", "2"},
		"Exported,2024-05-01,14:00\ncell,Zeit [s],5G Mbit/s\nA,0,20\nB,2,10":            {"Zeit [s]", "5G Mbit/s"},
		"t,Mb/s\n2024-05-01 10:00:00,20\n2024-05-01 10:00:02,5\n2024-05-01 10:00:01,10": {"t", "Mb/s"},
		"7,20mbit,0s\n8,10mbit,2s":                                                      {"3", "2"},
	} {
		link, err := traced(t, text, "3s")
		require.NoError(t, err, text)
		assert.Equal(t, falling, link.Steps, text)
		assert.Equal(t, want, [2]string{link.TimeColumn, link.RateColumn}, text)
	}
}

func TestADoubtIsRefusedByNameUntilAKeySettlesIt(t *testing.T) {
	for _, test := range []struct {
		text, doubt string
		keys        []string
	}{
		{"time (s),uplink (Mb/s),downlink (Mb/s)\n0,2,20\n2,1,10", `the rate may be any of "uplink (Mb/s)", "downlink (Mb/s)": choose one with link.rate_column`, []string{"link.rate_column=down"}},
		{"Timestamp,Speed,DL_bitrate,UL_bitrate\n2020.01.02_10.00.00,0,20000,1\n2020.01.02_10.00.02,0,10000,1", `any of "DL_bitrate", "UL_bitrate":`, []string{"link.rate_column=dl_bitrate", "link.rate_unit=kbit/s"}},
		{"start,end,Mb/s\n10:00:00,10:00:02,20\n10:00:02,10:00:03,10", `the time may be any of "start", "end"`, []string{"link.time_column=start"}},
		{"TIME (S),RATE (MB/S)\n0,2.5\n2,1.25", `"MB/S" may be bits or bytes`, []string{"link.rate_unit=MB/s"}},
		{"0.0\t20\n2.0\t10", "give link.time_unit and link.rate_unit", []string{"link.time_unit=s", "link.rate_unit=mbit"}},
		{"1 0 20\n2 2000 10", "any of column 1, column 2, column 3", []string{"link.time_column=2", "link.time_unit=ms", "link.rate_column=3", "link.rate_unit=Mb/s"}},
		{"t,Mb/s\n14:00,20\n14:02,10", "hours and minutes, or minutes and seconds", []string{"link.time_unit=s"}},
	} {
		_, err := traced(t, test.text, "3s")
		assert.ErrorContains(t, err, test.doubt)
		link, err := traced(t, test.text, "3s", test.keys...)
		require.NoError(t, err, test.text)
		assert.Equal(t, falling, link.Steps, test.text)
	}
	link, err := traced(t, "t,Mb/s\n14:00,20\n14:02,10", "3m", "link.time_unit=min")
	require.NoError(t, err)
	assert.Equal(t, 2*time.Minute, link.Steps[1].At)
}

func TestAKeyThatFitsNoColumnOrUnitIsRefused(t *testing.T) {
	for key, want := range map[string]string{
		"link.rate_column=down":  `link.rate_column: "down" is none of "t (s)", "rate (Mb/s)"`,
		"link.time_column=3":     `link.time_column: "3" is none of`,
		"link.rate_unit=km/h":    `link.rate_unit: "km/h" is not a unit of rate`,
		"link.time_unit=5s":      `link.time_unit: "5s" is not a unit of time`,
		"link.trace=builtin:fal": `did you mean "fall"?`,
	} {
		_, err := traced(t, "t (s),rate (Mb/s)\n0,20", "3s", key)
		assert.ErrorContains(t, err, want)
	}
}

func TestABadTraceIsRefusedWithItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"1\n5\n3\n":                        "rates:3: 3 is earlier",
		"1\n2.5\n":                         "rates:2: ",
		"0\n":                              "at least 1 ms",
		"":                                 "neither",
		"time,rate\n0,10\n":                `rates:2: "10" needs a unit`,
		"t (s),Mb/s\n0,10\n2,5\n1,5\n":     `rates:4: "1" is earlier`,
		"t (s),Mb/s\n0,10\n1,-5\n":         "rates:3: ",
		"t (s),Mb/s\n0,10\n1,\n":           "rates:3: ",
		"t (s),Mb/s\n0,10\n,5\n":           "rates:3: ",
		"t (s),Mb/s\n0,10\n1,5,2,5\n":      "rates:3: more cells",
		"t (s),kb/s\n0,\"1,500\"\n":        "thousands or a decimal",
		"t (s);kb/s\n0;2,5\n1;1.500\n":     "thousands or a decimal",
		"t (s),Mb/s\n#N/A,10\n1,5\n":       "rates:2: ",
		"t (s),Mb/s\n0,10\n#REF!,5\n":      "rates:3: ",
		"t (s),Mb/s\n0,0\n":                "next to nothing",
		"t (s),Mb/s\n0,10\n1700000000,5\n": "rates:3: \"1700000000\" is over 24 h after",
		"t,Mb/s\n14:00:02,1\n14:00:01,2\n": "rates:3: \"14:00:01\" is earlier",
		"t,Mb/s\n2024-05-02 1:00,1\n2024-05-01 2:00,2\n": "is earlier",
		"t,Mb/s\n2024-05-02 1:00,1\n2:00:00,2\n":         "both have a date",
		"duration (s),Mb/s\n1,10\n2,5\n":                 "the time seems to be none of",
		"time (s),loss rate (%)\n1,10\n2,5\n":            "the rate seems to be none of",
		"t (s),Mb/s\n0,10\ntotal,10\n1,10":               "rates:3: ",
	} {
		_, err := traced(t, text, "3s")
		assert.ErrorContains(t, err, "radio.yaml:1: link.trace: ", text)
		assert.ErrorContains(t, err, want, text)
	}
}
