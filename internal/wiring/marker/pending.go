package marker

// A facade that is woven only if it is used may be planned before its implementation has been constructed.
// Its Set then notes each question that the plan asked about the implementation and that was answered
// with no. When the implementation comes, the questions are asked again.

// question is one thing that a plan has assumed not to hold of an implementation.
type question struct {
	what  string // completes "the implementation ..."
	holds func(instance any) bool
}

// Await starts to note questions. The function that it returns stops that, and returns a check, which
// says what is true of an implementation although the plan assumed otherwise, or "" if nothing is.
func (s *Set) Await() (stop func() (check func(instance any) string)) {
	s.questions = new([]question)
	return func() func(any) string {
		asked := *s.questions
		s.questions = nil
		return func(instance any) string {
			for _, q := range asked {
				if q.holds(instance) {
					return q.what
				}
			}
			return ""
		}
	}
}

// Pending reports whether the implementation is still to come.
func (s *Set) Pending() bool { return s != nil && s.questions != nil }

// AssumeNot notes a question, if the implementation is still to come.
func (s *Set) AssumeNot(what string, holds func(instance any) bool) {
	if s.Pending() {
		*s.questions = append(*s.questions, question{what, holds})
	}
}
