// Package severity orders the severities of alerts, for the operator that raises them and for all that reads them.
package severity

import "slices"

// Names are the values of #Severity in the schemas, in rising order. Stored states hold an index into it.
var Names = []string{"info", "warning", "alert", "critical"}

// Rank returns a severity's index in Names, or -1 for any other text.
func Rank(name string) int { return slices.Index(Names, name) }
