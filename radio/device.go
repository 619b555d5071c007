package radio

// A Device is a radio that has been claimed for a run. Its methods, and those of
// its [Listener], are all called from one goroutine.
//
// A setter that succeeds may still have been clamped or ignored: only Read says
// what is in force. After Restore, setters and Send fail, and the listener is
// not called again.
type Device interface {
	// Capabilities may change when the country or the channel does.
	Capabilities() Capabilities

	SetCountry(code string) error
	SetChannel(Channel) error
	SetRate(BitRate) error
	SetPower(Power) error
	SetAutoPower() error
	SetWindow(slots int) error
	Read() (Settings, error)

	// Send broadcasts a frame, which the caller leaves alone until Sent is called.
	// Only one is outstanding at a time.
	Send(frame []byte) error

	// Restore puts the radio back as it was when claimed, and gives it up.
	Restore() error
}

// A Listener is told what happens on a [Device].
type Listener interface {
	// Received lends a frame for the length of the call. The signal is nil if the
	// radio gives none.
	Received(frame []byte, signal *Power)
	// Sent says that the radio can take another frame.
	Sent()
}
