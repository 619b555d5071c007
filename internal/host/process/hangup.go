package process

import "errors"

// ErrHungUp is the cause of a context that was cancelled because the process's terminal has gone.
// Unlike Ctrl-C, that does not say that the user wants the work stopped.
var ErrHungUp = errors.New("the terminal hung up")
