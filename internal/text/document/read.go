package document

// Read parses a scalar. It reports false if the field is absent or wrong.
func Read[T any](f *Field, parse func(string) (T, error)) (value T, ok bool) {
	if !f.expect(Scalar) {
		return value, false
	}
	parsed, err := parse(f.value.Text)
	if err != nil {
		f.Fail("%v", err)
		return value, false
	}
	return parsed, true
}

// Get is Read for a field whose zero value means that it is absent.
func Get[T any](f *Field, parse func(string) (T, error)) T {
	value, _ := Read(f, parse)
	return value
}

// Pair reads a list of two, such as a range or a position.
func Pair[T any](f *Field, example string, parse func(string) (T, error)) (first, second T, ok bool) {
	if !f.Given() {
		return first, second, false
	}
	items := f.Items()
	if len(items) != 2 {
		f.Fail("expected a list of two, such as %s", example)
		return first, second, false
	}
	first, firstOK := Read(items[0], parse)
	second, secondOK := Read(items[1], parse)
	return first, second, firstOK && secondOK
}
