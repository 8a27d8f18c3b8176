package tests

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/internal/testframe"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/sim"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

const (
	hostFile    = "../p4/examples/host/host"
	hostCPUPort = 255
)

func hostProgram(t *testing.T) p4.Program {
	program, err := p4.Load(hostFile + ".json")
	require.NoError(t, err)
	return program
}

// TestPackets runs the whole packet suite on the guest. This adds a host with packet I/O, a CPU port and copies of its own.
func TestTheGuestInAHostProgram(t *testing.T) {
	for _, on := range targets {
		if on.startWithCPUPort == nil {
			continue
		}
		t.Run(on.name, func(t *testing.T) {
			w := on.startWithCPUPort(t, hostCPUPort)
			if w == nil {
				return
			}
			ctx, cancel := context.WithTimeout(t.Context(), patience)
			defer cancel()
			device, err := driver.Open(ctx, driver.Target{Address: w.address}, hostProgram(t))
			require.NoError(t, err)
			t.Cleanup(device.Close)
			r := &rig{target: on, wiring: w, device: device}
			t.Run("MarksAreRightAndPlaceholdersNeverLeave", func(t *testing.T) { guestMarks(t, r) })
			t.Run("TheHostsCopiesPassUntouched", func(t *testing.T) { hostCopies(t, r) })
		})
	}
}

func guestMarks(t *testing.T, r *rig) {
	port := binding.Port{Number: outPort, AQM: markOnly(), Placeholders: true}
	require.NoError(t, r.device.Configure(t.Context(), []binding.Port{port}, nil))
	require.NoError(t, r.device.SetProb(t.Context(), outPort, 1))
	shape := testframe.UDP{DSCP: 46, Payload: 100}
	marked := shape.With(testframe.CE).Bytes()
	// A placeholder that left would be taken for the next frame.
	assert.EqualValues(t, 1, r.expectOne(t, "ECT(1)", shape.With(testframe.ECT1).Bytes(), marked, true).Marked)
	assert.Zero(t, r.expectOne(t, "CE", marked, marked, true).Marked)
	shape.Port = 7
	assert.EqualValues(t, 1, r.expectOne(t, "ECT(0)", shape.With(testframe.ECT0).Bytes(), shape.With(testframe.CE).Bytes(), false).Marked)
	r.expectOne(t, "Not-ECT", shape.Bytes(), nil, false)
}

// At p' = 1 the AQM drops every Not-ECT frame that it judges, so one that comes out is a copy.
func hostCopies(t *testing.T, r *rig) {
	r.configure(t, bare(aqm.DualPI2), 1)
	replicas := []*p4v1.Replica{{EgressPort: outPort, Instance: 1}}
	for _, engine := range []*p4v1.PacketReplicationEngineEntry{
		{Type: &p4v1.PacketReplicationEngineEntry_MulticastGroupEntry{MulticastGroupEntry: &p4v1.MulticastGroupEntry{MulticastGroupId: 5, Replicas: replicas}}},
		{Type: &p4v1.PacketReplicationEngineEntry_CloneSessionEntry{CloneSessionEntry: &p4v1.CloneSessionEntry{SessionId: 5, Replicas: replicas}}},
	} {
		entity := &p4v1.Entity{Entity: &p4v1.Entity_PacketReplicationEngineEntry{PacketReplicationEngineEntry: engine}}
		require.NoError(t, r.device.Write(t.Context(), &p4v1.Update{Type: p4v1.Update_INSERT, Entity: entity}))
	}
	frame := testframe.UDP{Payload: 100}.Bytes()
	for action, judged := range map[string]int{"flood": 0, "mirror": 1} {
		station := &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: hostStation(t, action)}}
		require.NoError(t, r.device.Write(t.Context(), &p4v1.Update{Type: p4v1.Update_INSERT, Entity: station}))
		before := r.events(t)
		r.send(frame)
		assert.Equal(t, frame, r.next(t), action)
		counts := r.events(t).Sub(before).C
		assert.EqualValues(t, judged, counts.Arrived(), action)
		assert.Zero(t, counts.Forwarded, action)
		require.NoError(t, r.device.Write(t.Context(), &p4v1.Update{Type: p4v1.Update_DELETE, Entity: station}))
	}
}

// hostStation gives the test frames' destination an action, with the argument 5.
func hostStation(t *testing.T, name string) *p4v1.TableEntry {
	info, err := hostProgram(t).Info()
	require.NoError(t, err)
	action := &p4v1.Action{Params: []*p4v1.Action_Param{{ParamId: 1, Value: []byte{5}}}}
	exact := &p4v1.FieldMatch_Exact_{Exact: &p4v1.FieldMatch_Exact{Value: testframe.Destination}}
	entry := &p4v1.TableEntry{
		Match:  []*p4v1.FieldMatch{{FieldId: 1, FieldMatchType: exact}},
		Action: &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: action}},
	}
	for _, table := range info.GetTables() {
		if table.GetPreamble().GetAlias() == "stations" {
			entry.TableId = table.GetPreamble().GetId()
		}
	}
	for _, offered := range info.GetActions() {
		if offered.GetPreamble().GetAlias() == name {
			action.ActionId = offered.GetPreamble().GetId()
		}
	}
	return entry
}

func TestTheGuestGivesTheFiguresOfTheBuiltInProgram(t *testing.T) {
	program := hostProgram(t)
	file, err := scenario.Parse("test", []byte(`{link: {rate: 20mbit, rtt: 10ms}, duration: 4s,
		flows: [{cc: prague}, {cc: cubic}, {cc: cbr, rate: 60mbit, ecn: ect1, start: 2s}]}`))
	require.NoError(t, err)
	guest, err := sim.Run(t.Context(), file.Runs[0], sim.Options{Program: &program})
	require.NoError(t, err)
	builtIn, err := sim.Run(t.Context(), file.Runs[0], sim.Options{})
	require.NoError(t, err)
	assert.Equal(t, builtIn.Summary, guest.Summary)
}

func TestTheGuestDeclaresOnlyItsOwnNames(t *testing.T) {
	include := regexp.MustCompile(`(?m)^#include "(.*)"`)
	declared := regexp.MustCompile(`(?m)^(?:#define|control|parser|header|struct|action) (\w+)|^(?:const|typedef) \S+ (\w+)|^\S.*\) (\w+);$`)
	names := 0
	for files := []string{"../p4/v1model/guest.p4"}; len(files) > 0; files = files[1:] {
		source, err := os.ReadFile(files[0])
		require.NoError(t, err)
		for _, match := range include.FindAllSubmatch(source, -1) {
			files = append(files, filepath.Join(filepath.Dir(files[0]), string(match[1])))
		}
		for _, match := range declared.FindAllStringSubmatch(string(source), -1) {
			assert.Regexp(t, "^(pi2_|Pi2|PI2_)", strings.Join(match[1:], ""), files[0])
			names++
		}
	}
	assert.Greater(t, names, 50)
}

func TestTheGuideListsEveryLineThatTheHostAdds(t *testing.T) {
	guide, err := os.ReadFile("../docs/integration.md")
	require.NoError(t, err)
	source, err := os.ReadFile(hostFile + ".p4")
	require.NoError(t, err)
	added := regexp.MustCompile(`(?m)^ *(.*\S) +// AQM$`).FindAllStringSubmatch(string(source), -1)
	require.Len(t, added, 10, "nine lines, and one for its own CPU port")
	for _, line := range added {
		assert.Contains(t, string(guide), "`"+strings.Replace(line[1], "../..", "aqm", 1)+"`")
	}
}
