package datapath

import (
	"cmp"
	"math"
	"math/big"
	"slices"
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/internal/p4bytes"
	"github.com/pi2-aqm/pi2/internal/p4entity"
	"github.com/pi2-aqm/pi2/softswitch/internal/engine"
)

// Notifications to the controller: digests and idle time-outs.

const (
	// Never is later than any time.
	Never = time.Duration(math.MaxInt64)

	// longest keeps a controller's time-outs from overflowing the clock.
	longest = Never / 4

	// minSweep is the least time between two searches for idle entries.
	minSweep = 100 * time.Millisecond

	// maxNotice bounds the digests or entries in one message, and maxKnown those that await an ack.
	maxNotice = 1024
	maxKnown  = 1 << 16
)

// digest gathers messages into lists, and suppresses a duplicate until the controller acknowledges the first
// or its time-out expires.
type digest struct {
	*configv1.Digest
	sizes []int
	pack  func(fields []*p4v1.P4Data) *p4v1.P4Data

	config  *p4v1.DigestEntry_Config // nil while it is off
	known   map[string]bool          // waiting, or sent and not acknowledged
	waiting []string
	sendAt  time.Duration
	sent    []sentList // oldest first
	lists   uint64
}

type sentList struct {
	id       uint64
	messages []string
	at       time.Duration
}

func (s *Switch) bindDigests(info *configv1.P4Info) {
	byIndex := make([]*digest, len(s.pipeline.Digests()))
	for _, described := range info.GetDigests() {
		d := &digest{Digest: described, known: map[string]bool{}, pack: packer(described.GetTypeSpec())}
		// p4c makes a list for each call, under the name of its type.
		for i, list := range s.pipeline.Digests() {
			if list.Name == described.GetPreamble().GetName() {
				byIndex[i], d.sizes = d, list.Sizes
			}
		}
		s.digests = append(s.digests, d)
	}
	s.pipeline.OnDigest = func(index int, message []byte) {
		d := byIndex[index]
		if d != nil && d.config != nil && !d.known[string(message)] && len(d.known) < maxKnown {
			s.learn(d, string(message))
		}
	}
}

func packer(spec *configv1.P4DataTypeSpec) func([]*p4v1.P4Data) *p4v1.P4Data {
	return func(fields []*p4v1.P4Data) *p4v1.P4Data {
		switch {
		case spec.GetBitstring() != nil && len(fields) == 1:
			return fields[0]
		case spec.GetTuple() != nil:
			return &p4v1.P4Data{Data: &p4v1.P4Data_Tuple{Tuple: &p4v1.P4StructLike{Members: fields}}}
		}
		return &p4v1.P4Data{Data: &p4v1.P4Data_Struct{Struct: &p4v1.P4StructLike{Members: fields}}}
	}
}

func (s *Switch) learn(d *digest, message string) {
	if len(d.waiting) == 0 {
		d.sendAt = s.Now + min(time.Duration(d.config.GetMaxTimeoutNs()), longest)
	}
	d.known[message], d.waiting = true, append(d.waiting, message)
	if len(d.waiting) >= min(cmp.Or(int(d.config.GetMaxListSize()), maxNotice), maxNotice) || d.sendAt == s.Now {
		s.sendList(d)
	}
	s.Due = min(s.Due, d.due())
}

func (s *Switch) sendList(d *digest) {
	d.lists++
	list := &p4v1.DigestList{DigestId: d.GetPreamble().GetId(), ListId: d.lists, Timestamp: s.timestamp()}
	for _, message := range d.waiting {
		var fields []*p4v1.P4Data
		for _, size := range d.sizes {
			value := p4bytes.FromBig(new(big.Int).SetBytes([]byte(message[:size])))
			fields, message = append(fields, &p4v1.P4Data{Data: &p4v1.P4Data_Bitstring{Bitstring: value}}), message[size:]
		}
		list.Data = append(list.Data, d.pack(fields))
	}
	d.sent, d.waiting = append(d.sent, sentList{d.lists, d.waiting, s.Now}), nil
	d.expire(s.Now)
	s.tell(&p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_Digest{Digest: list}})
}

func (d *digest) ackTimeout() time.Duration {
	return min(time.Duration(d.config.GetAckTimeoutNs()), longest)
}

func (d *digest) expire(now time.Duration) {
	for len(d.sent) > 0 && d.sent[0].at+d.ackTimeout() <= now {
		d.forget(0)
	}
}

func (d *digest) forget(list int) {
	for _, message := range d.sent[list].messages {
		delete(d.known, message)
	}
	if list == 0 {
		d.sent = d.sent[1:]
	} else {
		d.sent = slices.Delete(d.sent, list, list+1)
	}
}

func (d *digest) due() time.Duration {
	due := Never
	if len(d.waiting) > 0 {
		due = d.sendAt
	}
	if len(d.sent) > 0 {
		due = min(due, d.sent[0].at+d.ackTimeout())
	}
	return due
}

// Acknowledge lets the messages of a digest list be sent again.
func (s *Switch) Acknowledge(ack *p4v1.DigestListAck) error {
	d, err := p4entity.Find(s.digests, "digest", ack.GetDigestId())
	if err != nil {
		return invalid("there is no digest with id %d", ack.GetDigestId())
	}
	i := slices.IndexFunc(d.sent, func(list sentList) bool { return list.id == ack.GetListId() })
	if i >= 0 {
		d.forget(i)
	}
	return nil
}

func (s *Switch) writeDigest(kind p4v1.Update_Type, entry *p4v1.DigestEntry) error {
	d, err := p4entity.Find(s.digests, "digest", entry.GetDigestId())
	if err != nil {
		return err
	}
	config, err := entry.GetConfig(), p4entity.Presence(kind, d.config != nil, "digest "+d.GetPreamble().GetName())
	switch {
	case err != nil:
		return err
	case kind == p4v1.Update_DELETE:
		d.config, d.waiting, d.sent = nil, nil, nil
		clear(d.known)
	case config == nil || min(config.GetMaxTimeoutNs(), config.GetAckTimeoutNs(), int64(config.GetMaxListSize())) < 0:
		return invalid("a digest needs a configuration, with nothing negative in it")
	default:
		d.config = proto.CloneOf(config)
		d.sendAt = min(d.sendAt, s.Now+min(time.Duration(config.GetMaxTimeoutNs()), longest))
		s.Due = min(s.Due, d.due())
	}
	return nil
}

func (s *Switch) readDigests(query *p4v1.DigestEntry, emit func(*p4v1.Entity)) error {
	return p4entity.Each(s.digests, "digest", query.GetDigestId(), func(d *digest) error {
		if d.config != nil {
			emit(&p4v1.Entity{Entity: &p4v1.Entity_DigestEntry{DigestEntry: &p4v1.DigestEntry{DigestId: d.GetPreamble().GetId(), Config: d.config}}})
		} else if query.GetDigestId() != 0 {
			return status.Errorf(codes.NotFound, "digest %s is off", d.GetPreamble().GetName())
		}
		return nil
	})
}

// Notify sends what is due by Now, and sets Due anew.
func (s *Switch) Notify() {
	if s.sweepAt <= s.Now {
		s.sweep()
	}
	s.Due = s.sweepAt
	for _, d := range s.digests {
		if len(d.waiting) > 0 && d.sendAt <= s.Now {
			s.sendList(d)
		}
		d.expire(s.Now)
		s.Due = min(s.Due, d.due())
	}
}

// idleAt is when an entry is next reported, unless a packet hits it first.
func idleAt(entry *engine.Entry) time.Duration {
	n := noteOf(*entry)
	if n.GetIdleTimeoutNs() == 0 {
		return Never
	}
	return max(entry.State.LastHit, n.timed) + min(time.Duration(n.GetIdleTimeoutNs()), longest)
}

func (s *Switch) sweep() {
	var idle []*p4v1.TableEntry
	next := Never
	for _, t := range s.tables {
		if !t.Ages {
			continue
		}
		t.Each(func(entry *engine.Entry) {
			if idleAt(entry) <= s.Now {
				noteOf(*entry).timed = s.Now
				idle = append(idle, t.withKey(p4entity.Notes(noteOf(*entry).TableEntry), *entry))
			}
			next = min(next, idleAt(entry))
		})
	}
	s.sweepAt = max(next, s.Now+minSweep)
	for entries := range slices.Chunk(idle, maxNotice) {
		notice := &p4v1.IdleTimeoutNotification{TableEntry: entries, Timestamp: s.timestamp()}
		s.tell(&p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_IdleTimeoutNotification{IdleTimeoutNotification: notice}})
	}
}

func (s *Switch) timestamp() int64 { return s.Epoch + int64(s.Now) }

func (s *Switch) tell(message *p4v1.StreamMessageResponse) {
	if s.OnNotice != nil {
		s.OnNotice(message)
	}
}
