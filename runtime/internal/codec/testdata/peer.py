"""Confluent's own serializers, as the other side of the tests in confluent_test.go.

Needs: pip install 'confluent-kafka[avro,protobuf]' grpcio-tools

    peer.py write URL        registers schemas, and prints a message in hex on each line
    peer.py read URL HEX...  prints each message as JSON
"""

import importlib
import json
import sys
import tempfile
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from types import ModuleType
from typing import Any

import grpc_tools
from confluent_kafka.schema_registry import (
    Schema,
    SchemaReference,
    SchemaRegistryClient,
    topic_subject_name_strategy,
)
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.schema_registry.protobuf import (
    ProtobufDeserializer,
    ProtobufSerializer,
)
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf.json_format import MessageToDict
from grpc_tools import protoc

WHEN = datetime(2024, 3, 1, 8, 0, 0, 20000, tzinfo=UTC)
BY_TOPIC: dict[str, Any] = {"subject.name.strategy": topic_subject_name_strategy}

AXES = """syntax = "proto3";
package ward;
message Axes { float x = 1; double y = 2; }
"""

READING = """syntax = "proto3";
package ward;
import "axes.proto";
import "google/protobuf/timestamp.proto";
import "google/protobuf/wrappers.proto";
message Unused { string note = 1; }
message Outer {
  message Reading {
    enum Posture { UPRIGHT = 0; LYING = 1; }
    message Row { repeated sint32 cells = 1; }
    string key = 1;
    google.protobuf.Timestamp time = 2;
    Axes accel = 3;
    Posture posture = 4;
    repeated Row grid = 5;
    map<string, int64> tags = 6;
    google.protobuf.DoubleValue volts = 7;
    %s
  }
}
"""


def generate(files: dict[str, str], module: str) -> ModuleType:
    """Compiles .proto files and imports the last one."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        standard = Path(grpc_tools.__file__).parent / "_proto"
        if protoc.main(["protoc", f"-I{folder}", f"-I{standard}", f"--python_out={folder}", *files]):
            sys.exit("protoc refuses the schema")
        sys.path.insert(0, folder)
        return importlib.import_module(module + "_pb2")


def write_avro(registry: SchemaRegistryClient, later: bool) -> bytes | None:
    axes = {"type": "record", "name": "ward.Axes", "fields": [{"name": "x", "type": "float"}, {"name": "y", "type": "double"}]}
    registry.register_schema("axes", Schema(json.dumps(axes), "AVRO"))
    types: dict[str, Any] = {
        "key": "string",
        "time": {"type": "long", "logicalType": "timestamp-millis"},
        "accel": "ward.Axes",
        "posture": {"type": "enum", "name": "Posture", "symbols": ["UPRIGHT", "LYING"]},
        "grid": {"type": "array", "items": {"type": "array", "items": "int"}},
        "tags": {"type": "map", "values": "long"},
        "volts": ["null", {"type": "bytes", "logicalType": "decimal", "precision": 4, "scale": 2}],
    }
    value = {"key": "zoé", "time": WHEN, "accel": {"x": 0.1, "y": 0.0}, "posture": "LYING", "grid": [[1, -2], [3, 4]], "tags": {"bed": 7}, "volts": Decimal("-2.75")}
    if later:
        types = {"firmware": "string", "steps": ["null", "long"], **types}
        value |= {"firmware": "2.1", "steps": 12}
    record = {"type": "record", "name": "ward.Reading", "fields": [{"name": name, "type": t} for name, t in types.items()]}
    schema = Schema(json.dumps(record), "AVRO", [SchemaReference("ward.Axes", "axes", 1)])
    return AvroSerializer(registry, schema, conf=BY_TOPIC)(value, SerializationContext("avro", MessageField.VALUE))


def write_protobuf(registry: SchemaRegistryClient, later: bool) -> bytes | None:
    name, text, more = "first", READING % "", {}
    if later:  # one process cannot hold two types of one name
        name, more = "later", {"firmware": "2.1", "steps": 12}
        text = (READING % "string firmware = 8; optional uint32 steps = 9;").replace("package ward", "package ward.later")
    kind = generate({"axes.proto": AXES, name + ".proto": text}, name).Outer.Reading
    value = kind(key="zoé", time=WHEN, accel={"x": 0.1}, posture="LYING", grid=[{"cells": [1, -2]}, {"cells": [3, 4]}], tags={"bed": 7}, volts={"value": -2.75}, **more)
    return ProtobufSerializer(kind, registry, BY_TOPIC)(value, SerializationContext("protobuf", MessageField.VALUE))


def read(registry: SchemaRegistryClient, message: bytes, kinds: list[Any]) -> object:
    """Reads Protobuf with the class of the first such message, as a consumer built at that time would."""
    context = SerializationContext("out", MessageField.VALUE)
    schema = registry.get_schema(int.from_bytes(message[1:5], "big"))
    if schema.schema_type != "PROTOBUF":
        return AvroDeserializer(registry, conf=BY_TOPIC)(message, context)
    if not kinds:
        kinds.append(generate({"sink.proto": schema.schema_str or ""}, "sink").Record)
    return MessageToDict(ProtobufDeserializer(kinds[0])(message, context), preserving_proto_field_name=True)


def main() -> None:
    registry = SchemaRegistryClient({"url": sys.argv[2]})
    if sys.argv[1] == "write":
        for write in write_avro, write_protobuf:
            for later in False, True:
                print((write(registry, later) or b"").hex())
    kinds: list[Any] = []
    for message in sys.argv[3:]:
        print(json.dumps(read(registry, bytes.fromhex(message), kinds), default=str, sort_keys=True, separators=(",", ":"), ensure_ascii=False))


if __name__ == "__main__":
    main()
