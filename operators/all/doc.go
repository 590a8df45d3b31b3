// Package all registers every operator that ships with Fuseline. Import it for that effect:
//
//	import _ "github.com/fuseline/fuseline/operators/all"
package all
