package contributor

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Limits on the text of a pointcut.
const (
	maxPointcutBytes   = 4096
	maxPointcutNesting = 32
)

// SyntaxError is a mistake in the text of a pointcut.
type SyntaxError struct {
	Column  int // counted in characters, from 1
	Problem string
}

func (e *SyntaxError) Error() string {
	return fmt.Sprintf("pointcut: column %d: %s", e.Column, e.Problem)
}

// ParsePointcut reads a pointcut from text, such as
//
//	shop/order/* && !@NoTransaction || Catalog::Find
//
// The terms are
//
//	shop/order/*         handlers in that package or below; see [InPackage]
//	@Retry               handlers with that marker
//	kind:query           also command, plain-command, result-command, event, stream, method
//	PlaceOrder           a handler, its interface or its message, by type name
//	order.PlaceOrder     the same, in a package whose path ends so
//	handler:PlaceHandler only a handler or its interface
//	message:PlaceOrder   only a message
//	Catalog::Find        a method of a handler; either side may be *
//
// and the operators, tightest first, are !, && and ||, with parentheses. The text
// may be 4,096 bytes long and nested 32 deep.
//
// The built-in tags are known by name. markers adds your own, as in
// {"Audited": Marked[Audited]()}, and may be nil. The error is a [*SyntaxError].
func ParsePointcut(text string, markers map[string]Pointcut) (Pointcut, error) {
	p := &parser{text: text, markers: markers}
	if len(text) > maxPointcutBytes {
		return Pointcut{}, p.errorf(maxPointcutBytes, "the text is longer than %d bytes", maxPointcutBytes)
	}
	pointcut, err := p.or()
	if err != nil {
		return Pointcut{}, err
	}
	if p.skipSpace(); p.at < len(text) {
		return Pointcut{}, p.unexpected("&& or ||")
	}
	return pointcut, nil
}

type parser struct {
	text    string
	at      int
	nesting int
	markers map[string]Pointcut
}

func (p *parser) errorf(at int, format string, args ...any) error {
	return &SyntaxError{Column: utf8.RuneCountInString(p.text[:at]) + 1, Problem: fmt.Sprintf(format, args...)}
}

func (p *parser) unexpected(want string) error {
	if p.at == len(p.text) {
		return p.errorf(p.at, "expected %s, found the end", want)
	}
	r, _ := utf8.DecodeRuneInString(p.text[p.at:])
	return p.errorf(p.at, "expected %s, found %q", want, r)
}

func (p *parser) skipWhile(is func(rune) bool) {
	p.at = len(p.text) - len(strings.TrimLeftFunc(p.text[p.at:], is))
}

func (p *parser) skipSpace() { p.skipWhile(unicode.IsSpace) }

func (p *parser) accept(token string) bool {
	p.skipSpace()
	found := strings.HasPrefix(p.text[p.at:], token)
	if found {
		p.at += len(token)
	}
	return found
}

func (p *parser) or() (Pointcut, error)  { return p.series("||", p.and, Pointcut.Or) }
func (p *parser) and() (Pointcut, error) { return p.series("&&", p.unary, Pointcut.And) }

func (p *parser) series(operator string, operand func() (Pointcut, error), join func(a, b Pointcut) Pointcut) (Pointcut, error) {
	left, err := operand()
	for err == nil && p.accept(operator) {
		var right Pointcut
		right, err = operand()
		left = join(left, right)
	}
	return left, err
}

func (p *parser) unary() (Pointcut, error) {
	switch {
	case p.accept("!"):
		inner, err := p.deeper(p.unary)
		return Not(inner), err
	case p.accept("("):
		inner, err := p.deeper(p.or)
		if err == nil && !p.accept(")") {
			err = p.unexpected("&&, || or )")
		}
		return inner, err
	}
	start := p.at
	p.skipWhile(func(r rune) bool {
		return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("_-./~*:@", r)
	})
	if p.at == start {
		return Pointcut{}, p.unexpected("a package, a type, a @marker or a kind")
	}
	term, err := parseTerm(p.text[start:p.at], p.markers)
	if err != nil {
		return Pointcut{}, p.errorf(start, "%v", err)
	}
	term.text, term.binding = p.text[start:p.at], bindsTightly
	return term, nil
}

func (p *parser) deeper(parse func() (Pointcut, error)) (Pointcut, error) {
	if p.nesting == maxPointcutNesting {
		return Pointcut{}, p.errorf(p.at-1, "nested more than %d deep", maxPointcutNesting)
	}
	p.nesting++
	defer func() { p.nesting-- }()
	return parse()
}
