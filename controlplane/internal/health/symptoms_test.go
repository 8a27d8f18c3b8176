package health

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/stats"
)

// traffic is one second of Classic packets on a port.
type traffic struct {
	rate               float64
	shaped             bool
	packets, size      uint64
	dropped, neverLeft uint64
	delay              time.Duration
	// growth is added to the queue each second.
	growth uint64
}

func causesAfter(seconds int, load traffic) (causes []string) {
	var s Symptoms
	r := &Port{Number: 2, Rate: load.rate, AQM: new(aqm.Default(aqm.DualPI2)), Shaped: load.shaped, Tally: &Tally{Interval: time.Second}}
	for range seconds {
		before, c := r.Total, &r.Total.C
		c.Admitted += load.packets + load.neverLeft + load.growth
		c.Forwarded += load.packets
		c.ForwardedBytes += load.packets * (14 + load.size)
		c.DroppedNotECT += load.dropped
		for range load.packets {
			c.Delay.Add(load.delay)
		}
		load.delay += time.Second * time.Duration(load.growth) / time.Duration(max(load.packets, 1))
		r.Recent, r.ReadAt, r.WaitAtRead = r.Total.Sub(before), r.ReadAt.Add(time.Second), load.delay
		s.Observe(r)
	}
	for _, problem := range s.found {
		causes = append(causes, problem.Cause)
	}
	return causes
}

func TestSmallPacketsAreAnOverloadOfBmv2OnlyIfTheirBitsExceedTheRate(t *testing.T) {
	config := aqm.Default(aqm.DualPI2)
	fits := func(size, dropped uint64) bool {
		r := Port{AQM: &config, Rate: 1e7, Shaped: true, Tally: &Tally{Interval: time.Second}}
		r.Recent.C = stats.Queue{Admitted: 833, Forwarded: 833, ForwardedBytes: 833 * (14 + size), DroppedNotECT: dropped}
		return r.mayFit()
	}
	assert.True(t, fits(150, 833), "2 Mb/s")
	assert.False(t, fits(150, 16000), "20 Mb/s")
	assert.False(t, fits(1500, 833), "20 Mb/s in full packets")
}

func TestTheCountersNameWhatKeepsTheAQMFromWorking(t *testing.T) {
	const target, none = 15 * time.Millisecond, 30 * time.Microsecond
	for name, c := range map[string]struct {
		traffic
		want []string
	}{
		"a full link":              {traffic{rate: 1e7, shaped: true, packets: 833, size: 1500, dropped: 5, delay: target}, nil},
		"a flood":                  {traffic{rate: 1e7, shaped: true, packets: 833, size: 1500, dropped: 833, delay: target}, nil},
		"an idle link":             {traffic{rate: 1e7}, nil},
		"a few pings":              {traffic{rate: 1e7, packets: 5, size: 84, delay: none}, nil},
		"a download's ACKs":        {traffic{rate: 1e7, packets: 4000, size: 52, delay: none}, nil},
		"a growing queue":          {traffic{rate: 1e7, packets: 833, size: 1500, growth: 200, delay: target}, nil},
		"small packets, in bytes":  {traffic{rate: 1e7, packets: 8333, size: 150, dropped: 800, delay: target}, nil},
		"small packets on bmv2":    {traffic{rate: 1e7, shaped: true, packets: 833, size: 150, dropped: 833, delay: target}, []string{"small_packets"}},
		"a tbf behind the port":    {traffic{rate: 1e8, packets: 833, size: 1500, delay: none}, []string{"no_queue"}},
		"a tbf behind a shaper":    {traffic{rate: 4e7, shaped: true, packets: 833, size: 1500, delay: time.Millisecond}, []string{"no_queue"}},
		"no rate":                  {traffic{packets: 8000, size: 1500, delay: none}, []string{"no_queue"}},
		"a rate that nothing sets": {traffic{rate: 1e7, packets: 8000, size: 1500, delay: none}, []string{"rate_exceeded"}},
		"jumbo frames on bmv2":     {traffic{rate: 1e7, shaped: true, packets: 833, size: 9000, dropped: 5, delay: target}, []string{"rate_exceeded"}},
		"a short buffer":           {traffic{rate: 1e8, packets: 8333, size: 1500, neverLeft: 50, delay: target / 2}, []string{"silent_loss"}},
	} {
		assert.Equal(t, c.want, causesAfter(5, c.traffic), name)
	}
}
