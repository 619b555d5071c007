package plaintext

import "testing"

func TestDecode(t *testing.T) {
	for name, saved := range map[string]string{
		"clean":                  "a: é\nb\n",
		"mark and CRLF":          "\xef\xbb\xbfa: é\r\nb\r\n",
		"CR and no-break space":  "a:\u00a0é\rb\r",
		"UTF-16LE":               "\xff\xfea\x00:\x00 \x00\xe9\x00\n\x00b\x00\n\x00",
		"UTF-16LE with no mark":  "a\x00:\x00 \x00\xe9\x00\n\x00b\x00\n\x00",
		"UTF-16BE with no mark":  "\x00a\x00:\x00 \x00\xe9\x00\n\x00b\x00\n",
		"DOS's end-of-file byte": "a: é\nb\n\x1a",
	} {
		if got := Decode([]byte(saved)); got != "a: é\nb\n" {
			t.Errorf("%s reads as %q", name, got)
		}
	}
}
