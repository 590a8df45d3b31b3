package confluent

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
)

// A frame starts with a zero and a schema's number in 4 bytes, or with a one and its GUID in 16.
const (
	byNumber, byGUID       = 0, 1
	numberBytes, guidBytes = 4, 16

	guidPath = "/schemas/guids/"
)

// IDHeader is the Kafka header in which a serializer may put the start of the frame, leaving the value bare.
const IDHeader = "__value_schema_id"

// Framed reports whether a message is in the wire format. No text starts as it does.
func Framed(message []byte) bool {
	return len(message) > numberBytes && message[0] == byNumber || len(message) > guidBytes && message[0] == byGUID
}

// Join returns a record's value with its [IDHeader], if it has one, put back in front.
// Without a registry it returns the value, which is of use as it is if it is JSON.
func (r *Registry) Join(header, value []byte) []byte {
	if r == nil || value == nil || !Framed(header) {
		return value
	}
	return slices.Concat(header, value)
}

// A schemaID is the start of a frame.
type schemaID struct {
	kind  byte
	bytes [guidBytes]byte
}

// split takes a framed message apart.
func split(message []byte) (id schemaID, data []byte) {
	size := numberBytes
	if id.kind = message[0]; id.kind == byGUID {
		size = guidBytes
	}
	copy(id.bytes[:], message[1:1+size])
	return id, message[1+size:]
}

func (id schemaID) String() string {
	if b := id.bytes[:]; id.kind == byGUID {
		return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
	}
	// It has a sign. To a larger number a registry answers as it does to a wrong URL.
	return strconv.Itoa(int(int32(binary.BigEndian.Uint32(id.bytes[:]))))
}

func (id schemaID) path() string {
	if id.kind == byGUID {
		return guidPath + id.String()
	}
	return "/schemas/ids/" + id.String()
}
