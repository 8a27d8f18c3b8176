package tofino

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt"
	"github.com/pi2-aqm/pi2/cmd/pi2/internal/bfrt/bfrtpb"
)

// change is what the agent has done to one entry of the traffic manager.
type change struct {
	// original has the values that the fields had before.
	original bfrt.Entry
	// asked was written, and got was read back. They differ where the chip rounds.
	asked, got bfrt.Values
}

// hold sets some fields of an entry if they differ, logs the change, and remembers the old values for undo.
func (m *trafficManager) hold(port *managedPort, name string, entry bfrt.Entry, values bfrt.Values) error {
	entry.Data = values
	before, err := m.current(port, entry)
	if err != nil {
		return err
	}
	last := port.changes[name]
	if last != nil && !maps.Equal(last.original.Key, entry.Key) {
		// The port has other queues now, and the old one may be another port's.
		delete(port.changes, name)
		last = nil
	}
	rounded := last != nil && maps.Equal(last.asked, values) && maps.Equal(last.got, before.Data)
	if before.Action == entry.Action && (rounded || maps.Equal(before.Data, values)) {
		return nil
	}
	if err := m.modify(port, name, before, entry); err != nil {
		return err
	}
	if last == nil {
		last = &change{original: before}
		port.changes[name] = last
	}
	after, err := m.current(port, entry)
	last.asked, last.got = values, after.Data
	return err
}

// undo restores the named settings to what they were before hold changed them.
func (m *trafficManager) undo(port *managedPort, names ...string) error {
	for _, name := range names {
		last := port.changes[name]
		if last == nil {
			continue
		}
		if err := m.modify(port, name, bfrt.Entry{Data: last.got}, last.original); err != nil {
			return err
		}
		delete(port.changes, name)
	}
	return nil
}

// current reads an entry, and keeps only the fields that the given one has.
func (m *trafficManager) current(port *managedPort, entry bfrt.Entry) (bfrt.Entry, error) {
	found, err := m.client.Read(pipeOf(port.number), bfrt.Entry{Table: entry.Table, Key: entry.Key})
	if err != nil {
		return bfrt.Entry{}, explain(err, "port %d: %s", port.number, entry.Table.Name)
	}
	maps.DeleteFunc(found[0].Data, func(name string, _ any) bool { return entry.Data[name] == nil })
	return found[0], nil
}

func (m *trafficManager) modify(port *managedPort, name string, before, after bfrt.Entry) error {
	if err := m.client.Write(pipeOf(port.number), bfrtpb.Update_MODIFY, after)[0]; err != nil {
		return explain(err, "port %d: %s", port.number, after.Table.Name)
	}
	m.log.Info("changed the traffic manager", "port", port.number, "what", name, "from", describe(before.Data), "to", describe(after.Data))
	return nil
}

func describe(values bfrt.Values) string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		parts = append(parts, fmt.Sprintf("%s=%v", name, values[name]))
	}
	return strings.Join(parts, " ")
}
