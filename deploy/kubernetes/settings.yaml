apiVersion: v1
kind: ConfigMap
metadata: {name: sparepool}
data:
  SPAREPOOL_LISTEN: 0.0.0.0:50051
  SPAREPOOL_METRICS_LISTEN: 0.0.0.0:9090
  SPAREPOOL_EVALUATOR_ADDRESS: evaluator:50051
  SPAREPOOL_STORAGE_ADDRESS: storage:50051
  SPAREPOOL_TOKENS_FILE: /run/sparepool/tokens
  SPAREPOOL_TLS_CERT: /run/sparepool/tls.crt
  SPAREPOOL_TLS_KEY: /run/sparepool/tls.key
  SPAREPOOL_TLS_CA: /run/sparepool/ca.crt
  # A pod sees all the node's cores, so this is set to match the allocator's limit.
  SPAREPOOL_WORKERS: "2"
