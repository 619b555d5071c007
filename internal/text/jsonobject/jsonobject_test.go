package jsonobject

import "testing"

type header struct {
	Name string `json:"name,omitempty"`
}

type options struct {
	Seed uint64 `json:"seed,omitempty"`
}

func TestJoin(t *testing.T) {
	for _, c := range []struct {
		first  header
		second *options
		want   string
	}{
		{first: header{Name: "a}"}, second: &options{Seed: 2}, want: `{"name":"a}","seed":2}`},
		{first: header{Name: "a"}, second: &options{}, want: `{"name":"a"}`},
		{first: header{Name: "a"}, want: `{"name":"a"}`},
		{second: &options{Seed: 2}, want: `{"seed":2}`},
		{want: `{}`},
	} {
		if got, err := Join(c.first, c.second); err != nil || string(got) != c.want {
			t.Errorf("got %s, %v; want %s", got, err, c.want)
		}
	}
}

func TestSplitKeepsTheOtherFieldsExactly(t *testing.T) {
	var known header
	rest, err := Split([]byte(`{"seed":18446744073709551615,"name":"a"}`), &known)
	if err != nil || known.Name != "a" || len(rest) != 1 {
		t.Fatalf("got %+v and %s, %v", known, rest, err)
	}
	var own options
	if err := Decode(rest, &own); err != nil || own.Seed != 1<<64-1 {
		t.Errorf("the rest is %+v, %v", own, err)
	}
	if fields, err := FieldsOf(own); err != nil || string(fields["seed"]) != "18446744073709551615" {
		t.Errorf("its fields are %s, %v", fields, err)
	}
}

func TestSplitReturnsNilIfNothingIsLeft(t *testing.T) {
	if rest, err := Split([]byte(`{"name":"a"}`), new(header)); rest != nil || err != nil {
		t.Errorf("got %s, %v", rest, err)
	}
}

func TestSplitRefusesWhatDoesNotFit(t *testing.T) {
	for _, text := range []string{`[]`, `{"name":1}`, `{"name":`} {
		if _, err := Split([]byte(text), new(header)); err == nil {
			t.Errorf("it takes %s", text)
		}
	}
}
