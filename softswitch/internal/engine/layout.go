package engine

import "encoding/json"

// Limits on a program, far above what an AQM needs.
const (
	maxHeaders     = 64 // validity is one bit of a word
	maxHeaderBytes = 8192
	maxFieldBits   = 4096
	maxCells       = 1 << 25 // all registers, counters and meters together
)

// Slots that the switch itself reads or writes.
const (
	slotIngressPort slot = iota
	slotPacketLength
	slotIngressTime
	slotEgressSpec
	slotPriority
	slotParserError
	slotChecksumError
	slotCloneSession
	slotCloneList
	slotGroup
	slotDigest

	// The rest are set anew for egress.
	slotEgressPort
	slotInstanceType
	slotEnqueueTime
	slotEnqueueDepth
	slotSojourn
	slotDequeueDepth
	slotEgressTime
	slotQueueID
	slotReplica
	fixedSlots
)

var standardSlots = map[string]slot{
	"ingress_port":             slotIngressPort,
	"packet_length":            slotPacketLength,
	"ingress_global_timestamp": slotIngressTime,
	"egress_spec":              slotEgressSpec,
	"mcast_grp":                slotGroup,
	"egress_rid":               slotReplica,
	"priority":                 slotPriority,
	"parser_error":             slotParserError,
	"checksum_error":           slotChecksumError,
	"egress_port":              slotEgressPort,
	"instance_type":            slotInstanceType,
	"enq_timestamp":            slotEnqueueTime,
	"enq_qdepth":               slotEnqueueDepth,
	"deq_timedelta":            slotSojourn,
	"deq_qdepth":               slotDequeueDepth,
	"egress_global_timestamp":  slotEgressTime,
	"qid":                      slotQueueID,
}

// header is a packet header's place in Packet.headers.
type header struct {
	index        uint8
	offset, size int
	varbit       *varbit // nil if its size is fixed
	rank         int     // its position in the deparser, from 1; 0 if it is never emitted
}

// field lives either in a header, at a bit offset into Packet.headers, or in slots.
type field struct {
	name   string
	width  int
	signed bool
	header *header
	offset int
	slots  []slot // 64 bits each, least significant first
	length *field // of a varbit field, in bytes
}

type fieldSpec struct {
	name           string
	width          int
	signed, varbit bool
}

// wordWidths splits a width into 64-bit words, least significant first.
func wordWidths(width int) []int {
	var widths []int
	for ; width > 64; width -= 64 {
		widths = append(widths, 64)
	}
	return append(widths, width)
}

func parseFieldSpec(owner string, raw []any) fieldSpec {
	if len(raw) < 2 {
		refuse("a field of %s has no width", owner)
	}
	name, _ := raw[0].(string)
	if raw[1] == "*" {
		return fieldSpec{name: name, varbit: true}
	}
	width, ok := raw[1].(float64)
	if !ok || width < 0 || width > maxFieldBits {
		refuse("field %s.%s has width %v; the limit is %d bits", owner, name, raw[1], maxFieldBits)
	}
	spec := fieldSpec{name: name, width: int(width), signed: len(raw) > 2 && raw[2] == true}
	if spec.signed && spec.width > 64 {
		unsupported("signed field %s.%s, wider than 64 bits,", owner, name)
	}
	return spec
}

func (c *compiler) layOut() {
	types, maxLengths := map[string][][]any{}, map[string]int{}
	for _, t := range c.json.HeaderTypes {
		types[t.Name], maxLengths[t.Name] = t.Fields, t.MaxLength
	}
	byID := map[int]*header{}
	for _, h := range c.json.Headers {
		var specs []fieldSpec
		for _, raw := range lookup(types, "header type", h.Type) {
			specs = append(specs, parseFieldSpec(h.Name, raw))
		}
		specs = sizeVarbit(h.Name, specs, maxLengths[h.Type])
		if h.Metadata {
			c.layOutMetadata(h.Name, specs)
		} else {
			byID[h.ID] = c.layOutHeader(h.Name, specs)
		}
		c.linkVarbit(h.Name, specs)
	}
	for _, stack := range c.json.Stacks {
		for _, id := range stack.Headers {
			c.stacks[stack.Name] = append(c.stacks[stack.Name], lookup(byID, "header", id))
		}
	}
	for _, name := range c.json.Deparsers[0].Order {
		h := lookup(c.headers, "header", name)
		c.program.emitted = append(c.program.emitted, h)
		if h.rank != 0 {
			unsupported("emitting header %s twice", name)
		}
		h.rank = len(c.program.emitted)
	}
}

func (c *compiler) layOutMetadata(owner string, specs []fieldSpec) {
	for _, spec := range specs {
		f := &field{name: owner + "." + spec.name, width: spec.width, signed: spec.signed}
		if fixed, ok := standardSlots[spec.name]; ok && owner == "standard_metadata" && spec.width <= 64 {
			f.slots = []slot{fixed}
		} else {
			for range wordWidths(spec.width) {
				f.slots = append(f.slots, c.newSlot())
			}
		}
		c.fields[[2]string{owner, spec.name}] = f
	}
}

func (c *compiler) layOutHeader(name string, specs []fieldSpec) *header {
	p := c.program
	if len(p.headers) == maxHeaders {
		refuse("header %s is one too many: the limit is %d", name, maxHeaders)
	}
	h := &header{index: uint8(len(p.headers)), offset: p.headerBytes}
	bit := 8 * h.offset
	for _, spec := range specs {
		c.fields[[2]string{name, spec.name}] = &field{
			name: name + "." + spec.name, width: spec.width, signed: spec.signed, header: h, offset: bit,
		}
		bit += spec.width
	}
	if bit%8 != 0 || bit/8 > maxHeaderBytes {
		refuse("header %s must be whole bytes, and all headers at most %d bytes", name, maxHeaderBytes)
	}
	p.headerBytes = bit / 8
	h.size = p.headerBytes - h.offset
	p.headers = append(p.headers, h)
	c.headers[name] = h
	return h
}

func (c *compiler) field(reference json.RawMessage) *field {
	return lookup(c.fields, "field", decode[[2]string](reference))
}

func (c *compiler) header(n node) *header {
	return lookup(c.headers, "header", decode[string](n.Value))
}

// validityOf returns the header if reference is its hidden $valid$ field.
func (c *compiler) validityOf(reference json.RawMessage) *header {
	name := decode[[2]string](reference)
	if name[1] == "$valid$" {
		return lookup(c.headers, "header", name[0])
	}
	return nil
}
