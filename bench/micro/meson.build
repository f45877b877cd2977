# Debian ships benchmark_main with no pkg-config file.
benchmark_deps = [dependency('benchmark', include_type: 'system'), cpp.find_library('benchmark_main')]

executable(
  'headway-bench',
  'checksum_bench.cpp',
  'eviction_bench.cpp',
  'handshake_bench.cpp',
  'record_bench.cpp',
  'recovery_bench.cpp',
  'table_bench.cpp',
  'window_bench.cpp',
  dependencies: benchmark_deps + [cache_dep, cc_dep, cipher_dep, handshake_dep, ipsec_mb_dep, tcp_dep, wire_dep],
)
