package health

import (
	"slices"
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

func TestDiscardsAreNeitherSilentLossNorSecondArrivals(t *testing.T) {
	var s Symptoms
	port := &Port{AQM: new(aqm.Default(aqm.DualPI2)), Tally: noTally}
	var total stats.Port
	read := func(admitted, forwarded, dropped, discarded uint64) {
		c := &total.C
		c.Admitted, c.Forwarded = c.Admitted+admitted, c.Forwarded+forwarded
		c.DroppedNotECT, c.Discarded = c.DroppedNotECT+dropped, c.Discarded+discarded
		port.Counted(total, port.ReadAt.Add(time.Second))
		assert.Empty(t, s.Observe(port))
		assert.Equal(t, c.Admitted, port.Total.C.Arrived())
	}
	for range 5 {
		read(1000, 400, 600, 600)
	}
	// 300 packets are discarded after the switch has read the drops, and before it reads the discards.
	read(300, 0, 0, 300)
	read(0, 0, 300, 0)
	assert.Equal(t, total, port.Total)
}

func TestAStepUnderTheLinksGapsIsNamed(t *testing.T) {
	type load struct {
		rate, prob           float64
		packets, marked      uint64
		wait                 time.Duration
		measuresGaps, shaped bool
	}
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		load
		named bool
	}{
		"a fixed step on a bursty link":  {load{rate: 1e8, packets: 200, marked: 120, wait: 3 * ms}, true},
		"the same with no rate given":    {load{packets: 200, marked: 120, wait: 3 * ms}, true},
		"gaps over max_gap":              {load{rate: 1e8, packets: 40, marked: 20, wait: 40 * ms, measuresGaps: true}, true},
		"bursts of the sender's own":     {load{rate: 1e8, packets: 200, marked: 120, wait: 3 * ms, measuresGaps: true}, false},
		"a full link":                    {load{rate: 1e8, packets: 8000, marked: 4000, wait: 2 * ms}, false},
		"a full link with no rate given": {load{packets: 8000, marked: 4000, wait: 2 * ms}, false},
		"marks coupled from C":           {load{rate: 1e8, prob: 0.2, packets: 200, marked: 80, wait: ms / 2}, false},
		"a few marks":                    {load{rate: 1e8, packets: 200, marked: 10, wait: ms}, false},
		"a few packets":                  {load{rate: 1e8, packets: 5, marked: 5, wait: 3 * ms}, false},
		"bmv2, which spaces its packets": {load{rate: 1e8, packets: 200, marked: 120, wait: 3 * ms, shaped: true}, false},
	} {
		var s Symptoms
		var total stats.Port
		port := &Port{AQM: new(aqm.Default(aqm.DualPI2)), Rate: c.rate, Prob: c.prob, MeasuresGaps: c.measuresGaps, Shaped: c.shaped, Tally: noTally}
		// The first reading has no interval, and the cause must last for three.
		for reading := range 4 {
			l := &total.L
			l.Admitted, l.Forwarded, l.Marked = l.Admitted+c.packets, l.Forwarded+c.packets, l.Marked+c.marked
			l.ForwardedBytes += 1514 * c.packets
			for range c.packets {
				l.Delay.Add(c.wait)
			}
			port.Counted(total, port.ReadAt.Add(time.Second))
			named := slices.ContainsFunc(s.Observe(port), func(p Problem) bool { return p.Cause == StepTooLow.Name })
			assert.Equal(t, c.named && reading == 3, named, "%s, reading %d", name, reading)
		}
	}
}
