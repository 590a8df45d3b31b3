package kafka

import (
	"cmp"
	"context"
	"slices"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// claim is what a member held before a rebalance.
type claim struct {
	member     string
	generation int32
	tasks      []int32
}

// assign spreads tasks 0 to n-1 over members, so that their counts differ by one at most
// and as few tasks move as that allows. Of two claims to a task, the newer one counts.
func assign(n int32, claims []claim) map[string][]int32 {
	if len(claims) == 0 {
		return nil
	}
	claims = slices.Clone(claims)
	slices.SortFunc(claims, func(a, b claim) int {
		return cmp.Or(cmp.Compare(b.generation, a.generation), cmp.Compare(a.member, b.member))
	})
	taken := make([]bool, n)
	for i, c := range claims {
		claims[i].tasks = nil
		for _, task := range c.tasks {
			if 0 <= task && task < n && !taken[task] {
				taken[task], claims[i].tasks = true, append(claims[i].tasks, task)
			}
		}
	}
	// Those who hold most get the larger shares.
	slices.SortStableFunc(claims, func(a, b claim) int { return cmp.Compare(len(b.tasks), len(a.tasks)) })
	share := func(i int) int { return (int(n) + len(claims) - 1 - i) / len(claims) }
	for i, c := range claims {
		keep := min(share(i), len(c.tasks))
		for _, task := range c.tasks[keep:] {
			taken[task] = false
		}
		claims[i].tasks = c.tasks[:keep]
	}
	plan := make(map[string][]int32, len(claims))
	var free int32
	for i, c := range claims {
		for ; len(c.tasks) < share(i); free++ {
			if !taken[free] {
				c.tasks = append(c.tasks, free)
			}
		}
		slices.Sort(c.tasks)
		plan[c.member] = c.tasks
	}
	return plan
}

// Members speak the standard consumer protocol, in which task n is partition n of each of
// the member's topics, so that Kafka's tools show who reads what. The assignor's name is
// our own, so that a broker keeps ordinary consumers out of the group.
const (
	protocolType = "consumer"
	assignorName = "fuseline-sticky-v1"
)

func encodeSubscription(s Subscription, held Assignment) []byte {
	meta := kmsg.ConsumerMemberMetadata{Version: 2, Topics: s.Topics, UserData: s.UserData, Generation: held.Generation}
	for _, topic := range s.Topics {
		meta.OwnedPartitions = append(meta.OwnedPartitions, kmsg.ConsumerMemberMetadataOwnedPartition{Topic: topic, Partitions: held.Tasks})
	}
	return meta.AppendTo(nil)
}

// planGroup is the leader's part of a rebalance. A member whose metadata cannot be read
// gets no tasks.
func planGroup(n int32, members []kmsg.JoinGroupResponseMember) []kmsg.SyncGroupRequestGroupAssignment {
	var claims []claim
	topics := map[string][]string{}
	for _, m := range members {
		var meta kmsg.ConsumerMemberMetadata
		if meta.ReadFrom(m.ProtocolMetadata) != nil || len(meta.Topics) == 0 {
			continue
		}
		c := claim{member: m.MemberID, generation: meta.Generation}
		if len(meta.OwnedPartitions) > 0 {
			c.tasks = meta.OwnedPartitions[0].Partitions
		}
		claims, topics[m.MemberID] = append(claims, c), meta.Topics
	}
	var plan []kmsg.SyncGroupRequestGroupAssignment
	for member, tasks := range assign(n, claims) {
		var a kmsg.ConsumerMemberAssignment
		for _, topic := range topics[member] {
			a.Topics = append(a.Topics, kmsg.ConsumerMemberAssignmentTopic{Topic: topic, Partitions: tasks})
		}
		plan = append(plan, kmsg.SyncGroupRequestGroupAssignment{MemberID: member, MemberAssignment: a.AppendTo(nil)})
	}
	return plan
}

func decodeTasks(assignment []byte) ([]int32, error) {
	if len(assignment) == 0 {
		return nil, nil
	}
	var a kmsg.ConsumerMemberAssignment
	if err := a.ReadFrom(assignment); err != nil || len(a.Topics) == 0 {
		return nil, err
	}
	return a.Topics[0].Partitions, nil
}

// Group describes a consumer group.
type Group struct {
	// State is the broker's word for it: "Stable", "Empty", "PreparingRebalance",
	// "CompletingRebalance", or "Dead" for a group that does not exist.
	State   string
	Members []GroupMember
}

// GroupMember describes a member. A broker gives Topics, UserData and Tasks only while
// the group is stable.
type GroupMember struct {
	ID, ClientID, Host string
	Topics             []string
	UserData           []byte
	Tasks              []int32
}

// DescribeGroup returns a group's members, ordered by id.
func (c *Client) DescribeGroup(ctx context.Context, name string) (group Group, err error) {
	k := coordinator{id: name}
	req := &kmsg.DescribeGroupsRequest{Groups: []string{name}}
	err = askCoordinator(ctx, c, k, req, func(broker string, resp *kmsg.DescribeGroupsResponse) error {
		if len(resp.Groups) != 1 {
			return unanswered(broker, k)
		}
		g := resp.Groups[0]
		group = Group{State: g.State}
		for _, m := range g.Members {
			member := GroupMember{ID: m.MemberID, ClientID: m.ClientID, Host: m.ClientHost}
			// The members of somebody else's group may speak another protocol.
			var meta kmsg.ConsumerMemberMetadata
			if meta.ReadFrom(m.ProtocolMetadata) == nil {
				member.Topics, member.UserData = meta.Topics, meta.UserData
				member.Tasks, _ = decodeTasks(m.MemberAssignment)
			}
			group.Members = append(group.Members, member)
		}
		return codeError(broker, k, g.ErrorCode, nil)
	})
	slices.SortFunc(group.Members, func(a, b GroupMember) int { return cmp.Compare(a.ID, b.ID) })
	return group, err
}
