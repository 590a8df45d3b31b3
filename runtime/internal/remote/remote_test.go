package remote

import (
	"os"
	"path/filepath"
	"testing"
)

func TestASecretIsReadAsEditorsAndShellsSaveIt(t *testing.T) {
	secret := Secret{File: filepath.Join(t.TempDir(), "token")}
	for saved, want := range map[string]string{
		"abc\n": "abc", "\ufeffabc\r\n": "abc", "\xff\xfea\x00b\x00c\x00\r\x00\n\x00": "abc",
		"PAR1\xeb!": "PAR1\xeb!", // without a mark, nothing is guessed
	} {
		if err := os.WriteFile(secret.File, []byte(saved), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := secret.Read(); err != nil || got != want {
			t.Errorf("%q gives %q, %v", saved, got, err)
		}
	}
}
