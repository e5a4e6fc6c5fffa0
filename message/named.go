package message

// Named is a message that can be stored or sent to another process. Its name stands
// in for its Go type there, so the type can be renamed or moved and the name cannot.
//
// A name is a constant of up to 128 letters, digits, hyphens and underscores, in
// parts joined by dots, such as "order.placed". No two types may share one.
type Named interface {
	MessageName() string
}
