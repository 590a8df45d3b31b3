package worker

import "testing"

func TestALogWithoutTheOwnersClaimIsNotRestored(t *testing.T) {
	s := &store{word: "new"}
	for claim, trusted := range map[string]bool{"old": false, "new": true} {
		_, _, err := s.assemble(map[string][]byte{claimKey: []byte(claim), positionKey: []byte(`{"format":1}`)})
		if (err == nil) != trusted {
			t.Errorf("with the claim %q: %v", claim, err)
		}
	}
}
