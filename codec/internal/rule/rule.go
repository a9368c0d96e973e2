// Package rule makes the errors with which the codec refuses input. Each names the rule of FORMAT.md that is broken.
package rule

// Error reports input that breaks a rule. Callers outside the codec find it as an interface{ Rule() string }.
type Error struct {
	id, cause string
}

// Broken returns an error for the rule with the given id, such as "B7". Its text is the cause alone.
func Broken(id, cause string) error { return &Error{id, cause} }

func (e *Error) Error() string { return e.cause }

// Rule returns the id of the broken rule.
func (e *Error) Rule() string { return e.id }
