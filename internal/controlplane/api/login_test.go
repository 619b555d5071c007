package api

import (
	"testing"

	"github.com/airloop/airloop/internal/host/home"
)

func TestATokenIsFoundOnlyForItsOwnController(t *testing.T) {
	folder := home.Home(t.TempDir())
	t.Setenv("AIRLOOP_HOME", string(folder))
	for _, name := range []string{"AIRLOOP_CONTROLLER", "AIRLOOP_TOKEN", "AIRLOOP_PIN"} {
		t.Setenv(name, "")
	}
	earlier := home.Login{URL: "https://one.test:8780", Token: "first"}
	latest := home.Login{URL: "https://two.test:9000", Token: "second"}
	for _, login := range []home.Login{earlier, latest} {
		if err := folder.SaveLogin(login); err != nil {
			t.Fatal(err)
		}
	}
	// FindLogin makes no connection.
	for address, want := range map[string]home.Login{
		"":                      latest,
		"two.test":              latest,
		"https://one.test:8780": earlier,
		"http://one.test:8780":  {URL: "http://one.test:8780"},
		"one.test:9000":         {URL: "https://one.test:9000"},
		"three.test":            {URL: "https://three.test:8780"},
		"localhost":             {URL: "http://localhost:8780"},
	} {
		if got, err := FindLogin(address); err != nil || got != want {
			t.Errorf("%q gives %+v (%v), want %+v", address, got, err, want)
		}
	}
}
