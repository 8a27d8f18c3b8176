// Package audit checks the packets that leave a user's P4 program against what the AQM
// decided. The AQM only asks for a mark; the program's own lines must write it.
package audit

import (
	"fmt"

	"github.com/pi2-aqm/pi2/controlplane/stats"
	"github.com/pi2-aqm/pi2/sim/internal/wire"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// Audit counts what is wrong with the packets of one run. The zero value is ready to use.
type Audit struct {
	packets, marked, notIPv4, badChecksums, newDSCPs int64
	// sentDSCP and newDSCP are those of the last packet whose DSCP changed.
	sentDSCP, newDSCP uint8
}

// See takes a frame as it leaves the program, with the flow that sent it.
func (a *Audit) See(frame []byte, flow *scenario.Flow) {
	a.packets++
	ip := wire.IPv4(frame)
	if ip == nil {
		a.notIPv4++
		return
	}
	dscp, ecn := ip[1]>>2, ip[1]&wire.CE
	if ecn == wire.CE && flow.ECN != scenario.CE {
		a.marked++
	}
	if dscp != uint8(flow.DSCP) {
		a.newDSCPs++
		a.sentDSCP, a.newDSCP = uint8(flow.DSCP), dscp
	}
	if wire.Checksum(ip) != 0 {
		a.badChecksums++
	}
}

// Notes names each fault. counters are the AQM's for the whole run. unseen is how many packets
// the AQM forwarded that See was not given, any of which may have had a mark.
func (a *Audit) Notes(counters stats.Port, unseen int64) (notes []string) {
	decided := int64(counters.L.Marked + counters.C.Marked)
	if a.marked+unseen < decided {
		cure := "where meta.pi2.mark is 1, the program must set the ECN field itself: ecn = PI2_CE, or diffserv[1:0] only if diffserv has 8 bits"
		if a.notIPv4 > 0 {
			cure = fmt.Sprintf("%d left with no IPv4 header after Ethernet and VLAN tags, where the receivers look for it", a.notIPv4)
		}
		notes = append(notes, fmt.Sprintf("marks never became CE: the AQM marked %d packets, and %d left with CE; %s", decided, a.marked, cure))
	}
	if a.newDSCPs > 0 {
		notes = append(notes, fmt.Sprintf("the program changed the DSCP of %d of %d packets, as from %d to %d", a.newDSCPs, a.packets, a.sentDSCP, a.newDSCP))
	}
	if a.badChecksums > 0 {
		notes = append(notes, fmt.Sprintf("%d of %d packets left with a wrong IPv4 checksum, and a host discards those; "+
			"the program's checksum must cover the ECN field", a.badChecksums, a.packets))
	}
	return notes
}
