package natsbroker

import (
	"cmp"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
)

// covers reports whether a stream's subject pattern takes every subject below prefix.
func covers(pattern, prefix string) bool {
	wanted := strings.Split(prefix, ".")
	for n, token := range strings.Split(pattern, ".") {
		if token == ">" {
			return true
		}
		if n == len(wanted) || token != "*" && token != wanted[n] {
			return false
		}
	}
	return false
}

// overlap reports whether some subject matches both patterns.
func overlap(a, b string) bool {
	as, bs := strings.Split(a, "."), strings.Split(b, ".")
	for n := range min(len(as), len(bs)) {
		if as[n] == ">" || bs[n] == ">" {
			return true
		}
		if as[n] != bs[n] && as[n] != "*" && bs[n] != "*" {
			return false
		}
	}
	return len(as) == len(bs)
}

// moves reports whether t may change a subject that matches pattern.
func moves(t jetstream.SubjectTransformConfig, pattern string) bool {
	source := cmp.Or(t.Source, ">")
	return t.Destination != "" && t.Destination != source && overlap(source, pattern)
}

// mayProduce reports whether a transform's destination can come out as subject. A
// function in it, such as {{split(1,-)}} or $1, can yield any number of tokens.
func mayProduce(destination, subject string) bool {
	if n := strings.IndexAny(destination, "{$"); n >= 0 {
		destination = destination[:strings.LastIndexByte(destination[:n], '.')+1] + ">"
	}
	return overlap(destination, subject)
}
