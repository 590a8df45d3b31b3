// Package protobuf turns Protobuf messages into JSON, and records into messages. Both
// start with Confluent's list of indexes, which says which of a file's types follows.
package protobuf

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/bufbuild/protocompile/options"
	"github.com/bufbuild/protocompile/parser"
	"github.com/bufbuild/protocompile/reporter"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/timestamppb"
	"google.golang.org/protobuf/types/known/wrapperspb"
)

// A Schema is a .proto file. It is safe for concurrent use.
type Schema struct{ file protoreflect.FileDescriptor }

// An Import is a file that a schema imports.
type Import struct{ Path, Text string }

var wellKnown = []protoreflect.FileDescriptor{
	timestamppb.File_google_protobuf_timestamp_proto, durationpb.File_google_protobuf_duration_proto, wrapperspb.File_google_protobuf_wrappers_proto,
}

// Parse reads a schema, as text or as a descriptor in base64. Each import comes before its
// first use. A registry has further imports built in; fields of their types are passed over.
func Parse(text string, imports ...Import) (*Schema, error) {
	var files protoregistry.Files
	for _, file := range wellKnown {
		_ = files.RegisterFile(file) // they do not conflict
	}
	for _, i := range imports {
		if _, err := files.FindFileByPath(i.Path); err == nil {
			continue
		}
		file, err := parseFile(i.Path, i.Text, &files)
		if err == nil {
			err = files.RegisterFile(file)
		}
		if err != nil {
			return nil, err
		}
	}
	file, err := parseFile("schema", text, &files)
	return &Schema{file}, err
}

func parseFile(path, text string, files *protoregistry.Files) (protoreflect.FileDescriptor, error) {
	file := &descriptorpb.FileDescriptorProto{}
	if data, err := base64.StdEncoding.DecodeString(text); err != nil || proto.Unmarshal(data, file) != nil {
		mistakes := reporter.NewHandler(nil)
		tree, err := parser.Parse(path, strings.NewReader(text), mistakes)
		if err != nil {
			return nil, err
		}
		// It is not validated as protoc would: registries may spell a map as a message with the option map_entry.
		parsed, err := parser.ResultFromAST(tree, false, mistakes)
		if err != nil {
			return nil, err
		}
		file = parsed.FileDescriptorProto()
		declaredFirst(file.MessageType)
		if _, err := options.InterpretUnlinkedOptions(parsed); err != nil {
			return nil, err
		}
	}
	file.Name = &path
	return protodesc.FileOptions{AllowUnresolvable: true}.New(file, files)
}

// declaredFirst moves back the types that the parser has made up for maps, since indexes count only those in the text.
func declaredFirst(messages []*descriptorpb.DescriptorProto) {
	var declared, madeUp []*descriptorpb.DescriptorProto
	for _, m := range messages {
		if declaredFirst(m.NestedType); m.GetOptions().GetMapEntry() {
			madeUp = append(madeUp, m)
		} else {
			declared = append(declared, m)
		}
	}
	copy(messages, append(declared, madeUp...))
}

// typeOf reads the indexes, and returns the type that they lead to and the message after them.
func (s *Schema) typeOf(data []byte) (protoreflect.MessageDescriptor, []byte, error) {
	count, size := binary.Varint(data)
	if size <= 0 || count < 0 {
		return nil, nil, errors.New("it has no message indexes")
	}
	var found protoreflect.MessageDescriptor
	among := s.file.Messages()
	for range max(count, 1) {
		var index int64
		if count > 0 { // none stands for the first type
			var n int
			if index, n = binary.Varint(data[size:]); n <= 0 {
				return nil, nil, errors.New("its message indexes are cut short")
			}
			size += n
		}
		if index < 0 || index >= int64(among.Len()) {
			return nil, nil, fmt.Errorf("the schema has no message of index %d", index)
		}
		found = among.Get(int(index))
		among = found.Messages()
	}
	return found, data[size:], nil
}
