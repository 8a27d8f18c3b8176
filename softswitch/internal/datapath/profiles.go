package datapath

import (
	"cmp"
	"fmt"
	"slices"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/pi2-aqm/pi2/internal/p4entity"
	"github.com/pi2-aqm/pi2/softswitch/internal/engine"
)

// maxChoices bounds the sum of a group's weights where the program does not.
const maxChoices = 4096

// profile is an action profile or an action selector.
type profile struct {
	*configv1.ActionProfile
	tables   []*table
	members  map[uint32]*member
	groups   map[uint32]*p4v1.ActionProfileGroup
	inserted int
	oneShots int // entries that carry their own set of actions
}

type member struct {
	*p4v1.ActionProfileMember
	order int
}

// reference is what an entry points to: a member or a group.
type reference struct{ member, group uint32 }

func referenceOf(action *p4v1.TableAction) reference {
	return reference{action.GetActionProfileMemberId(), action.GetActionProfileGroupId()}
}

// shared is a member or a group as one table runs it.
type shared struct {
	engine.Choice
	uses int
}

func (p *profile) inUse(ref reference) bool {
	return slices.ContainsFunc(p.tables, func(t *table) bool { return t.shared[ref] != nil })
}

// actions lists what a reference stands for, each as often as its weight. The order is
// bmv2's, so that a hash picks the same one: members as they were inserted, then the repeats.
func (p *profile) actions(ref reference) []*p4v1.Action {
	if ref.group == 0 {
		return []*p4v1.Action{p.members[ref.member].GetAction()}
	}
	var once, repeats []*p4v1.Action
	byOrder := func(a, b *p4v1.ActionProfileGroup_Member) int {
		return cmp.Compare(p.members[a.GetMemberId()].order, p.members[b.GetMemberId()].order)
	}
	for _, m := range slices.SortedFunc(slices.Values(p.groups[ref.group].GetMembers()), byOrder) {
		action := []*p4v1.Action{p.members[m.GetMemberId()].GetAction()}
		once, repeats = append(once, action...), append(repeats, slices.Repeat(action, int(m.GetWeight())-1)...)
	}
	return append(once, repeats...)
}

func (t *table) fill(choice *engine.Choice, actions []*p4v1.Action) error {
	calls := make([]engine.Call, len(actions))
	for i, action := range actions {
		var err error
		if calls[i], err = t.parseCall(action, configv1.ActionRef_DEFAULT_ONLY); err != nil {
			return err
		}
	}
	t.SetChoice(choice, calls)
	return nil
}

// refresh passes a change on to the tables that use a member or a group.
func (p *profile) refresh(ref reference) (err error) {
	for _, t := range p.tables {
		used := t.shared[ref]
		if used != nil {
			err = cmp.Or(err, t.fill(&used.Choice, p.actions(ref)))
		}
	}
	return err
}

// parseChoice reads the action of an entry in an indirect table. The entry must then be counted by use.
func (t *table) parseChoice(action *p4v1.TableAction) (*engine.Choice, error) {
	p, ref, set := t.profile, referenceOf(action), action.GetActionProfileActionSet()
	switch {
	case set == nil && ref == reference{}, ref.member == 0 && !p.GetWithSelector():
		return nil, invalid("table %s takes a member of %s or, if that is a selector, a group or a set of actions", t.Name, p.GetPreamble().GetName())
	case set != nil && len(p.members)+len(p.groups) > 0:
		return nil, errMixedStyles
	case set != nil:
		return t.parseOneShot(set)
	case p.members[ref.member] == nil && p.groups[ref.group] == nil:
		return nil, status.Errorf(codes.NotFound, "%s has no such member or group", p.GetPreamble().GetName())
	case t.shared[ref] != nil:
		return &t.shared[ref].Choice, nil
	}
	t.fresh = &shared{}
	return &t.fresh.Choice, t.fill(&t.fresh.Choice, p.actions(ref))
}

var errMixedStyles = invalid("a selector takes either members and groups, or sets of actions in its entries")

func (t *table) parseOneShot(set *p4v1.ActionProfileActionSet) (*engine.Choice, error) {
	var actions []*p4v1.Action
	for _, a := range set.GetActionProfileActions() {
		if a.GetWeight() <= 0 || int(a.GetWeight()) > t.profile.largestGroup()-len(actions) {
			return nil, invalid("weights must be positive, and add up to at most %d", t.profile.largestGroup())
		}
		if len(a.GetWatchPort()) > 0 || a.GetWatch() != 0 { //nolint:staticcheck // Older clients send it.
			return nil, errWatch
		}
		actions = append(actions, slices.Repeat([]*p4v1.Action{a.GetAction()}, int(a.GetWeight()))...)
	}
	choice := &engine.Choice{}
	return choice, t.fill(choice, actions)
}

var errWatch = p4entity.Unimplemented("watch ports are not supported")

func (p *profile) largestGroup() int {
	return min(cmp.Or(int(p.GetMaxGroupSize()), maxChoices), maxChoices)
}

// use adjusts the reference count of an entry's member or group: by 1 for a new entry, and by -1 for one that
// is gone.
func (t *table) use(action *p4v1.TableAction, change int) {
	ref := referenceOf(action)
	switch {
	case action.GetActionProfileActionSet() != nil:
		t.profile.oneShots += change
	case ref != reference{}:
		if t.shared[ref] == nil {
			t.shared[ref] = t.fresh
		}
		t.shared[ref].uses += change
		if t.shared[ref].uses == 0 {
			delete(t.shared, ref)
		}
	}
}

func (s *Switch) manualProfile(profileID, id uint32) (*profile, error) {
	p, err := p4entity.Find(s.profiles, "action profile", profileID)
	switch {
	case err != nil:
		return nil, err
	case id == 0:
		return nil, invalid("the id of a member or a group cannot be 0")
	case p.oneShots > 0:
		return nil, errMixedStyles
	}
	return p, nil
}

func (s *Switch) writeMember(kind p4v1.Update_Type, given *p4v1.ActionProfileMember) error {
	id := given.GetMemberId()
	p, err := s.manualProfile(given.GetActionProfileId(), id)
	if err != nil {
		return err
	}
	if err := p4entity.Presence(kind, p.members[id] != nil, fmt.Sprint("member ", id)); err != nil {
		return err
	}
	var holders []reference
	for number, group := range p.groups {
		if slices.ContainsFunc(group.GetMembers(), func(m *p4v1.ActionProfileGroup_Member) bool { return m.GetMemberId() == id }) {
			holders = append(holders, reference{group: number})
		}
	}
	if kind == p4v1.Update_DELETE {
		if len(holders) > 0 || p.inUse(reference{member: id}) {
			return status.Errorf(codes.FailedPrecondition, "a group or an entry uses member %d", id)
		}
		delete(p.members, id)
		return nil
	}
	stored := &p4v1.ActionProfileMember{ActionProfileId: given.GetActionProfileId(), MemberId: id}
	for _, t := range p.tables {
		call, err := t.parseCall(given.GetAction(), configv1.ActionRef_DEFAULT_ONLY)
		if err != nil {
			return err
		}
		stored.Action = t.formatCall(call)
	}
	if kind == p4v1.Update_INSERT {
		if int64(len(p.members)) >= p.GetSize() {
			return status.Errorf(codes.ResourceExhausted, "%s is full", p.GetPreamble().GetName())
		}
		p.members[id] = &member{order: p.inserted}
		p.inserted++
	}
	p.members[id].ActionProfileMember = stored
	for _, ref := range append(holders, reference{member: id}) {
		err = cmp.Or(err, p.refresh(ref))
	}
	return err
}

func (s *Switch) writeGroup(kind p4v1.Update_Type, given *p4v1.ActionProfileGroup) error {
	id := given.GetGroupId()
	p, err := s.manualProfile(given.GetActionProfileId(), id)
	if err != nil {
		return err
	}
	old := p.groups[id]
	err = p4entity.Presence(kind, old != nil, fmt.Sprint("group ", id))
	switch {
	case !p.GetWithSelector():
		return invalid("%s has no selector, and so no groups", p.GetPreamble().GetName())
	case err != nil:
		return err
	case kind == p4v1.Update_DELETE && p.inUse(reference{group: id}):
		return status.Errorf(codes.FailedPrecondition, "an entry uses group %d", id)
	case kind == p4v1.Update_DELETE:
		delete(p.groups, id)
		return nil
	case old != nil && old.GetMaxSize() != given.GetMaxSize():
		return invalid("the max_size of a group cannot change")
	case old == nil && int64(len(p.groups)) >= max(p.GetSize(), maxChoices):
		return status.Errorf(codes.ResourceExhausted, "%s is full", p.GetPreamble().GetName())
	}
	if err := p.checkGroup(given); err != nil {
		return err
	}
	p.groups[id] = proto.CloneOf(given)
	return p.refresh(reference{group: id})
}

func (p *profile) checkGroup(group *p4v1.ActionProfileGroup) error {
	size := int(group.GetMaxSize())
	if size < 0 || p.GetMaxGroupSize() > 0 && size > int(p.GetMaxGroupSize()) {
		return invalid("max_size %d is not between 0 and the selector's max_group_size", size)
	}
	sum, seen := 0, map[uint32]bool{}
	for _, m := range group.GetMembers() {
		id := m.GetMemberId()
		switch {
		case m.GetWeight() <= 0 || seen[id]:
			return invalid("member %d must be listed once, with a positive weight", id)
		case p.members[id] == nil:
			return status.Errorf(codes.NotFound, "there is no member %d", id)
		case len(m.GetWatchPort()) > 0 || m.GetWatch() != 0: //nolint:staticcheck // Older clients send it.
			return errWatch
		}
		sum, seen[m.GetMemberId()] = sum+int(m.GetWeight()), true
	}
	most := min(cmp.Or(size, maxChoices), p.largestGroup())
	if sum > most || size > maxChoices {
		return status.Errorf(codes.ResourceExhausted, "the group's weights may add up to %d", most)
	}
	return nil
}

func (s *Switch) readMembers(query *p4v1.ActionProfileMember, emit func(*p4v1.Entity)) error {
	return p4entity.Each(s.profiles, "action profile", query.GetActionProfileId(), func(p *profile) error {
		return eachByID(p.members, "member", query.GetMemberId(), func(m *member) {
			emit(&p4v1.Entity{Entity: &p4v1.Entity_ActionProfileMember{ActionProfileMember: m.ActionProfileMember}})
		})
	})
}

func (s *Switch) readGroups(query *p4v1.ActionProfileGroup, emit func(*p4v1.Entity)) error {
	return p4entity.Each(s.profiles, "action profile", query.GetActionProfileId(), func(p *profile) error {
		return eachByID(p.groups, "group", query.GetGroupId(), func(group *p4v1.ActionProfileGroup) {
			emit(&p4v1.Entity{Entity: &p4v1.Entity_ActionProfileGroup{ActionProfileGroup: group}})
		})
	})
}
