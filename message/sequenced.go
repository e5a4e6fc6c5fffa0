package message

// Sequenced is a message with a place in a sequence, as a handler with tags.Sequenced
// requires. The numbers of each key begin at 1 and have no gaps.
type Sequenced interface {
	Sequence() (key string, number int64)
}
