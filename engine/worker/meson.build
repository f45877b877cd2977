datapath_lib = static_library(
  'datapath',
  'datapath.cpp',
  'lane.cpp',
  'outlet.cpp',
  'packetizer.cpp',
  dependencies: [tcp_dep, drivers_dep],
  override_options: ['unity=on', 'unity_size=100'],
)
datapath_dep = declare_dependency(link_with: datapath_lib, dependencies: [tcp_dep, drivers_dep])

edge_deps = [capture_dep, datapath_dep, tls_dep, http_dep, config_dep, control_dep, fmt_dep]
loop_lib = static_library('loop', 'worker.cpp', dependencies: edge_deps)
edge_lib = static_library(
  'edge',
  'drain.cpp',
  'edge.cpp',
  'hardware.cpp',
  'purge.cpp',
  'reload.cpp',
  'report.cpp',
  'roster.cpp',
  'scrape.cpp',
  'serve.cpp',
  'tap.cpp',
  link_with: loop_lib,
  dependencies: [edge_deps, metrics_dep, dependency('nlohmann_json', include_type: 'system')],
  override_options: startup_code,
)
worker_dep = declare_dependency(link_with: edge_lib)
