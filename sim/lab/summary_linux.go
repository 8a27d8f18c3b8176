package lab

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/pi2-aqm/pi2/internal/units"
	"github.com/pi2-aqm/pi2/sim/internal/record"
	"github.com/pi2-aqm/pi2/sim/internal/testbed"
	"github.com/pi2-aqm/pi2/sim/result"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// sumUp makes the result, with a note for whatever would make a reader doubt it.
func (e *experiment) sumUp(started time.Time, balance testbed.Balance, stalled testbed.Stalls) (*result.Result, error) {
	untapped, err := e.capture.finish()
	if err != nil {
		return nil, fmt.Errorf("capture: %w", err)
	}
	e.tally.mu.Lock()
	defer e.tally.mu.Unlock()
	r := e.tally.recorder.Result(e.On)
	r.Controller = e.control.summary()
	r.UnexplainedLoss = balance.Unexplained()
	r.Environment.Program = fmt.Sprintf("%016x", e.Program.Cookie())
	r.Environment.Kernel = kernelRelease()
	r.Environment.CPUs = runtime.NumCPU()
	r.Environment.Started = started.UTC().Format(time.RFC3339)

	note := func(applies bool, format string, args ...any) {
		if applies {
			r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
		}
	}
	r.Notes = append(r.Notes, record.GapNotes(e.Scenario, false)...)
	r.Notes = append(r.Notes, e.tally.audit.Notes(e.tally.counters, e.tally.unaudited+int64(untapped)+max(balance.InSwitch, 0))...)
	note(r.UnexplainedLoss > 0, "packets vanished, which senders take for congestion: %s", whereLost(balance))
	spoil := func(applies bool, format string, args ...any) {
		note(applies, format, args...)
		if applies && r.Inconclusive == "" {
			r.Inconclusive = r.Notes[len(r.Notes)-1]
		}
	}
	busy := note
	if stalled.Spoil() || missesATail(r) {
		busy = spoil
	}
	busy(stalled.Show(), "the machine was busy: it kept the lab waiting for %.1f%% of the run, up to %.0f ms at a time, and that shows as delay",
		100*stalled.Share, units.Milliseconds(stalled.Longest))
	spoil(e.late > max(time.Second/4, e.Scenario.Duration/100),
		"the lab fell up to %.1f s behind the scenario, so flows, steps and counts are not at their times", e.late.Seconds())
	note(untapped > 0, "the tap fell behind and missed %d packets that did arrive; a larger net.core.rmem_max gives it more room", untapped)
	note(e.control.sessionsLost > 0, "the controller lost its session %d times", e.control.sessionsLost)
	note(e.tally.guessed, "while no controller was primary, mean delays come from the middles of the histogram's bins")
	note(e.On == onBmv2 && slices.ContainsFunc(e.senders, func(s scenario.Sender) bool { return s.PacketSize != e.Scenario.PortAQM().MTU }),
		"bmv2 shapes by packets: each takes the time of aqm.mtu (%d bytes), whatever its size", e.Scenario.PortAQM().MTU)
	note(e.On == onBmv2 && len(e.Scenario.Link.Steps) > 0,
		"bmv2 fixes a packet's departure when it arrives, so the packets queued at a step keep the rate before it, and hold up those behind")
	refused := e.network.RefusedTransfers()
	note(refused > 0, "%d web transfers never began, because %d were already open", refused, testbed.MaxTransfers)
	asked := constantPackets(e.senders)
	spoil(float64(balance.Offered) < 0.95*asked, "the machine could not keep up: the cbr flows were to send %.0f packets, and all flows together sent %d",
		asked, balance.Offered)
	return r, nil
}

// missesATail reports whether the run misses an expectation that even brief stalls of the host
// can spoil: a high percentile or maximum of delay, or L's mean.
func missesATail(r *result.Result) bool {
	r.Evaluate()
	return slices.ContainsFunc(r.Misses(), func(v result.Verdict) bool {
		key := strings.ToLower(v.Key)
		return strings.Contains(key, "_ms.p99") || strings.Contains(key, "_ms.max") || strings.Contains(key, "l.delay_ms.mean")
	})
}

// constantPackets returns how many packets the cbr flows should send, in whole bursts.
func constantPackets(senders []scenario.Sender) (packets float64) {
	for _, s := range senders {
		if s.CC == scenario.CBR {
			bursts := s.Rate * (s.Stop - s.Start).Seconds() / float64(8*s.PacketSize*s.Burst)
			packets += math.Floor(bursts) * float64(s.Burst)
		}
	}
	return packets
}

func whereLost(b testbed.Balance) string {
	var places []string
	for _, place := range []struct {
		count int64
		where string
	}{
		{b.AtInput, "before the AQM counted them"},
		{b.InSwitch, "in the switch after the AQM had admitted them"},
		{b.AtReceiver, "at a receiver (damaged, or beyond the buffer that net.core.rmem_max allows)"},
		{int64(b.AcksLost), "acknowledgements (beyond the buffer that net.core.rmem_max allows)"},
	} {
		if place.count > 0 {
			places = append(places, fmt.Sprintf("%d %s", place.count, place.where))
		}
	}
	return strings.Join(places, ", ")
}

func kernelRelease() string {
	var name unix.Utsname
	if err := unix.Uname(&name); err != nil {
		return ""
	}
	return unix.ByteSliceToString(name.Release[:])
}
