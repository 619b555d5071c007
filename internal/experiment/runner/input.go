package runner

import "errors"

type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// BadInput marks an error as the fault of a file or an option that the user gave. Nil stays nil.
func BadInput(err error) error {
	if err == nil {
		return nil
	}
	return inputError{err}
}

// IsBadInput reports whether an error was marked by BadInput.
func IsBadInput(err error) bool {
	_, marked := errors.AsType[inputError](err)
	return marked
}
