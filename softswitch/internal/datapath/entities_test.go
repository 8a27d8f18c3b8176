package datapath

import (
	"bytes"
	"slices"
	"testing"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/internal/testframe"
	"github.com/pi2-aqm/pi2/p4"
)

func (b *bench) l2Entry(address []byte, port ...byte) *p4v1.TableEntry {
	for _, t := range b.tables {
		if t.Name == "l2" {
			action := &p4v1.Action{ActionId: t.actions[0].GetPreamble().GetId(), Params: []*p4v1.Action_Param{{ParamId: 1, Value: port}}}
			return &p4v1.TableEntry{
				TableId: t.GetPreamble().GetId(), Action: &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: action}},
				Match: []*p4v1.FieldMatch{{FieldId: 1, FieldMatchType: &p4v1.FieldMatch_Exact_{Exact: &p4v1.FieldMatch_Exact{Value: address}}}},
			}
		}
	}
	return nil
}

func (b *bench) readAll(query *p4v1.Entity) (all []*p4v1.Entity) {
	require.NoError(b.t, b.Read(query, func(e *p4v1.Entity) { all = append(all, e) }))
	return all
}

func TestTableWritesGiveTheSpecifiedCodes(t *testing.T) {
	b := dualPI2(t, nil)
	for i, step := range []struct {
		kind   p4v1.Update_Type
		change func(*p4v1.TableEntry)
		code   codes.Code
	}{
		{p4v1.Update_MODIFY, nil, codes.NotFound},
		{p4v1.Update_DELETE, nil, codes.NotFound},
		{p4v1.Update_UNSPECIFIED, nil, codes.InvalidArgument},
		{p4v1.Update_INSERT, func(e *p4v1.TableEntry) { e.TableId++ }, codes.NotFound},
		{p4v1.Update_INSERT, func(e *p4v1.TableEntry) { e.Priority = 1 }, codes.InvalidArgument},
		{p4v1.Update_INSERT, func(e *p4v1.TableEntry) { e.Match = nil }, codes.InvalidArgument},
		{p4v1.Update_INSERT, func(e *p4v1.TableEntry) { e.Match = append(e.Match, e.Match[0]) }, codes.InvalidArgument},
		{p4v1.Update_INSERT, func(e *p4v1.TableEntry) { e.Action = nil }, codes.InvalidArgument},
		{p4v1.Update_INSERT, func(e *p4v1.TableEntry) { e.GetAction().GetAction().Params[0].Value = []byte{2, 0} }, codes.OutOfRange},
		{p4v1.Update_INSERT, func(e *p4v1.TableEntry) { e.Match[0].GetExact().Value = nil }, codes.OutOfRange},
		{p4v1.Update_MODIFY, func(e *p4v1.TableEntry) { e.Match, e.IsDefaultAction = nil, true }, codes.PermissionDenied},
		{p4v1.Update_INSERT, nil, codes.OK},
		{p4v1.Update_INSERT, func(e *p4v1.TableEntry) { e.Match[0].GetExact().Value = []byte{0, 0, 9} }, codes.AlreadyExists},
		{p4v1.Update_MODIFY, nil, codes.OK},
		{p4v1.Update_DELETE, func(e *p4v1.TableEntry) { e.Action = nil }, codes.OK},
	} {
		entry := b.l2Entry([]byte{9}, 4)
		if step.change != nil {
			step.change(entry)
		}
		assert.Equal(t, step.code, status.Code(b.Write(tableUpdate(step.kind, entry))), "step %d", i)
	}
	for i := range 4096 {
		require.NoError(t, b.Write(tableUpdate(p4v1.Update_INSERT, b.l2Entry([]byte{byte(i >> 8), byte(i)}, 4))))
	}
	assert.Equal(t, codes.ResourceExhausted, status.Code(b.Write(tableUpdate(p4v1.Update_INSERT, b.l2Entry([]byte{1, 0, 0}, 4)))))
}

func TestAnEntryReadsBackInCanonicalForm(t *testing.T) {
	b := dualPI2(t, nil)
	require.NoError(t, b.Write(tableUpdate(p4v1.Update_INSERT, b.l2Entry([]byte{0, 0, 9}, 0, 0))))
	want := b.l2Entry([]byte{9}, 0)
	got := b.readAll(tableUpdate(0, &p4v1.TableEntry{TableId: want.GetTableId()}).GetEntity())
	require.Len(t, got, 1)
	assert.True(t, proto.Equal(want, got[0].GetTableEntry()), "%v", got[0])
}

func TestRegisterWritesGiveTheSpecifiedCodes(t *testing.T) {
	b := dualPI2(t, nil)
	write := func(change func(*p4v1.Update, *p4v1.RegisterEntry)) codes.Code {
		update := b.pipeline.ProbUpdate(out, 5)
		change(update, update.GetEntity().GetRegisterEntry())
		return status.Code(b.Write(update))
	}
	assert.Equal(t, codes.InvalidArgument, write(func(u *p4v1.Update, _ *p4v1.RegisterEntry) { u.Type = p4v1.Update_INSERT }))
	assert.Equal(t, codes.InvalidArgument, write(func(_ *p4v1.Update, e *p4v1.RegisterEntry) { e.Index.Index = -1 }))
	assert.Equal(t, codes.OutOfRange, write(func(_ *p4v1.Update, e *p4v1.RegisterEntry) { e.Index.Index = 512 }))
	assert.Equal(t, codes.OutOfRange, write(func(_ *p4v1.Update, e *p4v1.RegisterEntry) {
		e.Data.Data = &p4v1.P4Data_Bitstring{Bitstring: []byte{2, 0, 0, 0, 0, 0}}
	}))
	assert.NotContains(t, b.Register("pi2_prob"), uint64(5))
	assert.Equal(t, codes.OK, write(func(_ *p4v1.Update, e *p4v1.RegisterEntry) { e.Index = nil }))
	assert.EqualValues(t, 5, b.Register("pi2_prob")[511], "no index means every cell")
}

func TestThePortsEntrySetsTheSchedulersWeight(t *testing.T) {
	b, config := dualPI2(t, nil), aqm.Default(aqm.DualPI2)
	b.SetQueuesBy(binding.QueueSettings())
	config.ClassicProtection = 35
	entries, err := b.pipeline.Entries(binding.Port{Number: out, AQM: config, Rate: 1e9})
	require.NoError(t, err)
	for _, entry := range entries {
		require.NoError(t, b.Write(tableUpdate(p4v1.Update_MODIFY, entry)))
	}
	assert.Equal(t, 35, b.port(out).ClassicShare)
}

func TestRatesCountIPBytes(t *testing.T) {
	const vlan, pppoe = "\x81\x00..", "\x88\x64......\x00\x21"
	for _, link := range []string{"\x08\x00", vlan + "\x86\xdd", pppoe, vlan + pppoe, vlan + vlan + pppoe} {
		frame := slices.Concat(make([]byte, 12), []byte(link), make([]byte, 100))
		assert.Equal(t, 100, ipBytes(&Packet{Data: frame, Length: len(frame)}), "%x", link)
	}
	assert.Zero(t, ipBytes(&Packet{Data: append(make([]byte, 12), 0x88, 0x64), Length: 14}))
}

func (b *bench) packetOut(packet *p4v1.PacketOut) *p4v1.PacketIn {
	frame, err := b.FrameOf(packet)
	require.NoError(b.t, err)
	if !b.Receive(b.now, p4.CPUPort, &Packet{Data: frame, Length: len(frame)}) {
		return nil
	}
	return b.PacketInOf(b.Dequeue(b.now, p4.CPUPort).Data)
}

func TestAProbeSeesWhatRegisterEntrySees(t *testing.T) {
	b := dualPI2(t, nil)
	b.send(classic, 3)
	b.send(scalable, 2)
	b.now += 7 * ms
	b.serve(3)
	require.Nil(t, b.packetOut(b.pipeline.WriteProbe(out, 1<<40|77)))
	tag, got, err := b.pipeline.DecodeProbe(b.packetOut(b.pipeline.ReadProbe(out, 0xfeedface)))
	require.NoError(t, err)
	assert.EqualValues(t, 0xfeedface, tag)
	assert.Equal(t, binding.Reading{
		Port: out, Prob: 1<<40 | 77,
		Queue: b.pair("pi2_queue"), Head: b.pair("pi2_head"), Tail: b.pair("pi2_tail"), DelaySum: b.pair("pi2_delay_sum"),
	}, got)
	assert.Nil(t, b.packetOut(b.pipeline.ReadProbe(512, 1)), "there is no such port")
}

func TestAP4InfoOfAnotherProgramIsRefusedByName(t *testing.T) {
	for name, change := range map[string]func(*configv1.P4Info){
		"stranger": func(info *configv1.P4Info) { info.Registers[0].Preamble.Name = "stranger" },
		"l2":       func(info *configv1.P4Info) { info.Tables[0].MatchFields[0].Bitwidth++ },
	} {
		info, err := p4.V1Model().Info()
		require.NoError(t, err)
		change(info)
		_, err = Load(p4.V1Model().Config, info, 0, false)
		assert.ErrorContains(t, err, name)
	}
}

// FuzzFrames checks that no frame reaches the controller or its register, and that nothing
// but the ECN field and the IPv4 checksum ever changes.
func FuzzFrames(f *testing.F) {
	for _, seed := range []testframe.UDP{{}, {ECN: 1, Options: true}, {ECN: 2, IPv6: true}} {
		f.Add(seed.Bytes())
		seed.Tags = append(seed.Tags, 0x88a8, 0x8100)
		f.Add(seed.Bytes())
		f.Add(seed.Bytes()[:30])
	}
	b := dualPI2(f, func(c *aqm.Config) { c.MinBacklog, c.DropOnOverload, c.QueueProtection = 0, false, true })
	b.setProb(0.5)
	word := b.Register("pi2_prob")[out]
	f.Fuzz(func(t *testing.T, frame []byte) {
		p := &Packet{Data: bytes.Clone(frame), Length: len(frame)}
		queued := b.Receive(0, 1, p)
		require.Equal(t, word, b.Register("pi2_prob")[out])
		if !queued {
			return
		}
		left := b.Dequeue(0, out)
		if left == nil {
			return // It was dropped at the head.
		}
		require.Same(t, p, left)
		require.Len(t, p.Data, len(frame))
		ip := len(frame) - p.Size
		for i := range frame {
			may := byte(0)
			v4 := i > ip && frame[ip]>>4 == 4
			switch {
			case i == ip+1 && v4:
				may = 0x03
			case i == ip+1:
				may = 0x30
			case v4 && (i == ip+10 || i == ip+11):
				may = 0xff
			}
			require.Zero(t, (frame[i]^p.Data[i])&^may, "byte %d", i)
		}
	})
}

// FuzzP4Runtime takes any update as a write, as a read and, after it, forwards a packet.
func FuzzP4Runtime(f *testing.F) {
	b := dualPI2(f, nil)
	entries, err := b.pipeline.Entries(binding.Port{Number: out, AQM: aqm.Default(aqm.DualPI2), Placeholders: true})
	require.NoError(f, err)
	seeds := []proto.Message{
		b.pipeline.ProbUpdate(out, 5), tableUpdate(p4v1.Update_INSERT, b.l2Entry(testframe.Destination, 4)),
		&p4v1.Update{Type: p4v1.Update_INSERT, Entity: binding.PlaceholderSession(out)},
		&p4v1.Update{Type: p4v1.Update_MODIFY, Entity: b.pipeline.ProbeWrites()}, b.pipeline.ReadProbe(out, 1),
	}
	for _, entry := range entries {
		seeds = append(seeds, tableUpdate(p4v1.Update_MODIFY, entry))
	}
	for _, seed := range seeds {
		data, err := proto.Marshal(seed)
		require.NoError(f, err)
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var update p4v1.Update
		var packet p4v1.PacketOut
		if proto.Unmarshal(data, &update) == nil {
			require.NotEqual(t, codes.Unknown, status.Code(b.Write(&update)))
			require.NotEqual(t, codes.Unknown, status.Code(b.Read(update.GetEntity(), func(*p4v1.Entity) {})))
		}
		if proto.Unmarshal(data, &packet) == nil {
			if frame, err := b.FrameOf(&packet); err == nil {
				b.Receive(0, p4.CPUPort, &Packet{Data: frame, Length: len(frame)})
			}
		}
		b.send(scalable, 1)
		for port := range uint32(Ports) {
			for p := b.Dequeue(0, port); p != nil; p = b.Dequeue(0, port) {
				require.Equal(t, port, p.Port)
			}
			require.Zero(t, b.Backlog(port))
		}
	})
}
