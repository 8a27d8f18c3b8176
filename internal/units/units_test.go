package units

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEverySpellingOfARateIsTheSameRate(t *testing.T) {
	for _, text := range []string{
		"40mbit", "40Mbit/s", "40 Mb/s", "40Mbps", "0.04gbit", "40MBIT", "40MBPS", "40000kbit", "4e7bit", "40_000_000 bps",
		" 40 Mbits / sec ", "40\u00a0Mb/s", "5MB/s", "5 MBps", "5 megabytes/s", "+40mbit", ".04Gb/s",
	} {
		rate, err := ParseRate(text)
		require.NoError(t, err, text)
		assert.Equal(t, 40*Mbit, rate, text)
	}
}

func TestEverySpellingOfATimeIsTheSameTime(t *testing.T) {
	for want, texts := range map[time.Duration][]string{
		10 * time.Millisecond: {"10ms", "10 ms", "0.01s", "10MS", "10msec", "10000us", "10000\u00b5s", "10000 \u03bcs", "10000\u039cS", "1e7ns"},
		90 * time.Second:      {"90s", "1.5min", "1m30s", "90 seconds"},
		0:                     {"0", "0s", "0.0"},
	} {
		for _, text := range texts {
			got, err := ParseDuration(text)
			require.NoError(t, err, text)
			assert.Equal(t, want, got, text)
		}
	}
}

func TestSizesTellDecimalFromBinary(t *testing.T) {
	for text, want := range map[string]Size{"1500B": 1500, "10 kB": 10000, "16KiB": 16384, "1mb": 1e6, "12 bytes": 12, "8kbit": 1000} {
		got, err := ParseSize(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, got, text)
	}
}

func TestBadQuantitiesAreRefusedWithTheCause(t *testing.T) {
	for text, cause := range map[string]string{
		"40": "needs a unit", "": "does not start with a number", "fast": "does not start with a number", "NaN": "does not start",
		"-1mbit": "negative", "1,5mbit": "comma", "40ms": "not a unit of rate", "40M": "not a unit", "40MB": "not a unit",
		"40MB/S": "not a unit", "1e999bit": "out of range", "1e9tbit": "too large", "0.1bit": "too small",
	} {
		_, err := ParseRate(text)
		assert.ErrorContains(t, err, cause, text)
	}
	for text, cause := range map[string]string{"10": "needs a unit", "-1s": "negative", "10mbit": "not a unit of time", "999h": "too large"} {
		_, err := ParseDuration(text)
		assert.ErrorContains(t, err, cause, text)
	}
}

func TestWhatIsWrittenReadsBackTheSame(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		d := time.Duration(random.Int64N(int64(longest)) >> random.IntN(50))
		gotTime, err := ParseDuration(FormatDuration(d))
		require.NoError(t, err)
		require.Equal(t, d, gotTime)

		count := random.Int64N(1e15) >> random.IntN(50)
		gotRate, err := ParseRate(Rate(count).String())
		require.NoError(t, err)
		require.Equal(t, Rate(count), gotRate)
		gotSize, err := ParseSize(Size(count).String())
		require.NoError(t, err)
		require.Equal(t, Size(count), gotSize)
	}
}

func TestRateGivesTheTimeOfAPacket(t *testing.T) {
	assert.Equal(t, 300*time.Microsecond, (40 * Mbit).Time(1500))
	assert.Zero(t, Rate(0).Time(1500))
}

func TestPortRangesRunUpwards(t *testing.T) {
	var r PortRange
	require.NoError(t, r.UnmarshalText([]byte("1 - 48")))
	assert.Equal(t, PortRange{1, 48}, r)
	require.NoError(t, r.UnmarshalText([]byte("7")))
	assert.Equal(t, PortRange{7, 7}, r)
	for _, text := range []string{"", "-1", "9-3", "1-", "eth0", "65536"} {
		assert.Error(t, r.UnmarshalText([]byte(text)), text)
	}
}

func FuzzAcceptedQuantitiesReadBackTheSame(f *testing.F) {
	for _, seed := range []string{"40mbit", "5 MB/s", "250\u00b5s", "1m30s", "1e3kB", "0", "-0s", "1_0.e+1ms", "\xff"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if rate, err := ParseRate(text); err == nil {
			again, err := ParseRate(rate.String())
			require.NoError(t, err)
			require.Equal(t, rate, again)
		}
		if d, err := ParseDuration(text); err == nil {
			again, err := ParseDuration(FormatDuration(d))
			require.NoError(t, err)
			require.Equal(t, d, again)
		}
		if size, err := ParseSize(text); err == nil {
			again, err := ParseSize(size.String())
			require.NoError(t, err)
			require.Equal(t, size, again)
		}
	})
}
