package natsbroker

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	wordRule = "1 to 64 letters, digits, hyphens and underscores"
	nameRule = "1 to 128 letters, digits, hyphens and underscores, in parts joined by dots"
)

func isWord(s string) bool { return len(s) <= 64 && isPart(s) }

func isName(s string) bool {
	for part := range strings.SplitSeq(s, ".") {
		if !isPart(part) {
			return false
		}
	}
	return len(s) <= 128
}

func isPart(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '-' && r != '_'
	})
}

// checkID refuses what a header cannot carry unchanged. Two ids that became one on the
// way would lose a message to de-duplication.
func checkID(id string) error {
	if id == "" || id != strings.TrimSpace(id) || strings.ContainsFunc(id, unicode.IsControl) {
		return fmt.Errorf("the id is %q: give one without control characters or surrounding space", id)
	}
	return nil
}

// retryMark goes between a message's id and a number. checkID refuses a tab, so the
// result is no other message's id. Streams store it: a new form needs a new version.
const retryMark = "\tfxweave-v1-retry-"

// retryID is the Nats-Msg-Id to send once the stream has noted n others in vain.
func retryID(id string, n int) string {
	if n == 0 {
		return id
	}
	return id + retryMark + strconv.Itoa(n)
}

// idOf returns the id that msg was published with.
func idOf(msg *nats.Msg) string {
	id, _, _ := strings.Cut(msg.Header.Get(jetstream.MsgIDHeader), retryMark)
	return id
}

// positionOf includes the time of storing, since a stream that is made again counts from 1.
// Inboxes store positions: a change would let a redelivered message be handled twice.
func positionOf(meta *nats.MsgMetadata) string {
	return fmt.Sprintf("%s:%d:%d", meta.Stream, meta.Timestamp.UnixNano(), meta.Sequence.Stream)
}

func (c Config) subject(name string) (string, error) {
	if !isName(name) {
		return "", fmt.Errorf("the name is no message name: use %s", nameRule)
	}
	return c.Prefix + "." + name, nil
}

// durable names the consumer of a message name. It may not hold a dot, and since neither
// part may hold a tilde, no two pairs give the same result.
//
// Servers store these names: a change would make every application start over.
func (c Config) durable(name string) string {
	return c.Consumer + "~" + strings.ReplaceAll(name, ".", "~")
}
