package natsbroker

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// leastDuplicateWindow outlasts finding a silent connection and publishing again.
const leastDuplicateWindow = time.Minute

// risk is a setting that can lose or repeat messages, but that an operator may have meant.
type risk struct {
	present     bool
	setting     string // as the server spells it
	value       any
	effect, fix string
}

// checkStream refuses the settings with which no message can be published.
func (c Config) checkStream(found jetstream.StreamConfig) error {
	switch {
	case found.Mirror != nil:
		return fmt.Errorf("stream %s is a mirror, which takes no messages: set Config.Stream to %s", c.Stream, found.Mirror.Name)
	case !slices.ContainsFunc(found.Subjects, func(pattern string) bool { return covers(pattern, c.Prefix) }):
		return fmt.Errorf("stream %s takes the subjects %v, which do not cover %s.>: add that to it, or change Config.Prefix", c.Stream, found.Subjects, c.Prefix)
	case found.NoAck:
		return fmt.Errorf("stream %s does not acknowledge what it stores: turn off its no_ack", c.Stream)
	}
	return nil
}

func (c Config) streamRisks(info *jetstream.StreamInfo) []risk {
	s := info.Config
	discardsOld := s.Discard == jetstream.DiscardOld
	// A leaf node that stands alone calls itself a cluster of its own name.
	clustered := info.Cluster != nil && info.Cluster.Name != "" && info.Cluster.Name != info.Cluster.Leader
	var transform jetstream.SubjectTransformConfig
	if s.SubjectTransform != nil {
		transform = *s.SubjectTransform
	}
	const dropsOldest = "drops its oldest messages when it is full, handled or not"
	return []risk{
		{s.Retention == jetstream.InterestPolicy, "retention", s.Retention,
			"acknowledges and drops a message that has no consumer yet", "use limits retention, or create every consumer before publishing"},
		{discardsOld && s.MaxMsgs > 0, "max_msgs", s.MaxMsgs, dropsOldest, "set discard to new"},
		{discardsOld && s.MaxBytes > 0, "max_bytes", s.MaxBytes, dropsOldest, "set discard to new"},
		{s.MaxMsgsPerSubject > 0 && (discardsOld || !s.DiscardNewPerSubject), "max_msgs_per_subject", s.MaxMsgsPerSubject,
			"drops the oldest messages of a name, handled or not", "set discard to new, and turn on discard_new_per_subject"},
		{s.MaxAge > 0, "max_age", s.MaxAge,
			"drops old messages, handled or not", "remove max_age, or see that it outlasts any downtime of a consumer"},
		{s.Storage == jetstream.MemoryStorage, "storage", s.Storage,
			"loses its messages when its servers stop", "use file storage"},
		{s.PersistMode == jetstream.AsyncPersistMode, "persist_mode", s.PersistMode,
			"acknowledges a message before writing it", "use the default persist_mode"},
		{clustered && s.Replicas <= 1, "num_replicas", s.Replicas,
			"is on one server of the cluster, and is lost with it", "set num_replicas to 3"},
		{s.Duplicates < leastDuplicateWindow, "duplicate_window", s.Duplicates,
			"may store a message twice if an acknowledgement is lost", "set duplicate_window to two minutes or more"},
		{moves(transform, c.Prefix+".>"), "subject_transform", transform,
			"stores messages under subjects that their consumers do not read", "remove subject_transform, or keep its source apart from Config.Prefix"},
		{s.AllowRollup, "allow_rollup_hdrs", true,
			"lets any publisher erase its messages with a header", "turn off allow_rollup_hdrs"},
		{s.AllowMsgTTL, "allow_msg_ttl", true,
			"drops a message whose publisher gave it a TTL, handled or not", "use a stream without allow_msg_ttl"},
		{s.SubjectDeleteMarkerTTL > 0, "subject_delete_marker_ttl", s.SubjectDeleteMarkerTTL,
			"adds empty messages of its own, which no handler can read", "remove subject_delete_marker_ttl"},
		{s.AllowMsgSchedules, "allow_msg_schedules", true,
			"lets any publisher have a message repeated or replaced", "use a stream without allow_msg_schedules"},
		{s.ConsumerLimits.InactiveThreshold > 0, "consumer_limits", s.ConsumerLimits.InactiveThreshold,
			"deletes an idle consumer, and the next one begins with the oldest message", "remove inactive_threshold from consumer_limits, and from the consumers"},
		// A program that only consumes can use these two.
		{s.Sealed, "sealed", true, "refuses every new message", "publish to another stream"},
		{s.AllowMsgCounter, "allow_msg_counter", true, "refuses every message that is not a counter's", "publish to another stream"},
	}
}

// checkReachable refuses a subject under which the stream can store nothing.
func checkReachable(stream jetstream.StreamConfig, subject string) error {
	if t := stream.SubjectTransform; t != nil && moves(*t, subject) && !mayProduce(t.Destination, subject) {
		return fmt.Errorf("stream %s stores %s as %s, so nothing would arrive: remove its subject_transform, or consume the new name",
			stream.Name, subject, t.Destination)
	}
	return nil
}

// checkConsumer refuses the settings that would lose messages, or deliver the wrong ones or none.
func checkConsumer(found jetstream.ConsumerConfig, subject string) error {
	filters := found.FilterSubjects
	if len(filters) == 0 {
		filters = []string{found.FilterSubject}
	}
	switch {
	case !slices.Equal(filters, []string{subject}):
		return fmt.Errorf("its filter is %q, not %q", filters, subject)
	case found.AckPolicy != jetstream.AckExplicitPolicy:
		return fmt.Errorf("its policy is %v, not %v", found.AckPolicy, jetstream.AckExplicitPolicy)
	case found.HeadersOnly:
		return errors.New("it delivers headers only")
	case found.PriorityPolicy != jetstream.PriorityPolicyNone:
		return errors.New("it has a priority_policy, and serves only the members of its groups")
	}
	return nil
}

func consumerRisks(c jetstream.ConsumerConfig, stream jetstream.StreamConfig) []risk {
	inherited := c.InactiveThreshold == stream.ConsumerLimits.InactiveThreshold // and reported with the stream
	return []risk{
		{c.MaxDeliver > 0, "max_deliver", c.MaxDeliver,
			"drops a message after max_deliver failures", "set that to -1"},
		{c.DeliverPolicy != jetstream.DeliverAllPolicy, "deliver_policy", c.DeliverPolicy,
			"skips the messages from before its starting point", "delete it if they are wanted"},
		{c.InactiveThreshold > 0 && !inherited, "inactive_threshold", c.InactiveThreshold,
			"is deleted when idle, and the next one begins with the oldest message", "use a durable consumer without inactive_threshold"},
		{c.MemoryStorage, "mem_storage", true,
			"forgets what was handled when its servers stop", "use a consumer without mem_storage"},
		{c.Replicas == 1 && stream.Replicas > 1, "num_replicas", c.Replicas,
			"is on one server of the cluster, and is lost with it", "set num_replicas to 0, for as many as the stream has"},
		{shortestWait(c) < leastAckWait, "ack_wait", shortestWait(c),
			"may repeat a message that is still being handled", "make ack_wait and each step of backoff at least " + leastAckWait.String()},
		{c.PauseUntil != nil && time.Until(*c.PauseUntil) > 0, "pause_until", c.PauseUntil,
			"is paused, and delivers nothing", "resume it"},
	}
}

// shortestWait is the least time that the server waits for an acknowledgement.
func shortestWait(c jetstream.ConsumerConfig) time.Duration {
	return slices.Min(append([]time.Duration{c.AckWait}, c.BackOff...))
}
