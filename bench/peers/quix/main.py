"""The job of pipelines/windows.cue in Quix Streams."""

import itertools
import math
import os
from typing import Any

from quixstreams import Application
from quixstreams.dataframe.windows import Count, Max, Mean

LIMIT = 3.5
WARM_AFTER = int(os.environ["BENCH_WARM"])
parsed = itertools.count(1)


def event_time(sample: dict[str, Any], *_: object) -> int:
    return sample["time"]


def magnitude(sample: dict[str, Any]) -> float:
    if next(parsed) == WARM_AFTER:
        print("warm", flush=True)
    x, y, z = sample["x"], sample["y"], sample["z"]
    return math.sqrt(x * x + y * y + z * z)


def hit(window: dict[str, Any], key: str, *_: object) -> dict[str, Any]:
    return {"key": key, "time": window["end"], "n": window["n"], "peak": window["peak"], "mean": window["mean"]}


def main() -> None:
    name = os.environ["BENCH_NAME"]
    app = Application(
        broker_address=os.environ["BENCH_BROKERS"],
        consumer_group=name,
        auto_offset_reset="earliest",
        processing_guarantee="exactly-once",
        commit_interval=int(os.environ["BENCH_COMMIT_MS"]) / 1000,
        loglevel="WARNING",
    )
    source = app.topic(os.environ["BENCH_INPUT"], key_deserializer="str", timestamp_extractor=event_time)
    windows = app.dataframe(source).apply(magnitude).hopping_window(duration_ms=1000, step_ms=500, grace_ms=500)
    closed = windows.agg(n=Count(), peak=Max(), mean=Mean()).final()
    hits = closed.filter(lambda window: window["peak"] > LIMIT).apply(hit, metadata=True)
    hits.to_topic(app.topic(name + ".alerts", key_serializer="str"))
    app.run()


if __name__ == "__main__":
    main()
