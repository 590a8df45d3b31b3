// Package all registers every operator family when it is imported.
package all
