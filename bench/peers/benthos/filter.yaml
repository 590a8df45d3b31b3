# The job of pipelines/filter.cue.
http:
  enabled: false
logger:
  level: WARN
metrics:
  none: {}
input:
  batched:
    child:
      file:
        paths: ["${BENCH_INPUT}"]
        scanner:
          lines: {}
        auto_replay_nacks: false
    policy:
      count: 1000
      period: 100ms
pipeline:
  processors:
    - mutation: |
        let sv = (this.x * this.x + this.y * this.y + this.z * this.z).pow(0.5)
        if ($sv - 1).abs() > 0.1 {
          root.sv = $sv
        } else {
          root = deleted()
        }
    - archive:
        format: lines
output:
  stdout:
    codec: lines
