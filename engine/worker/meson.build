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

loop_deps = [capture_dep, datapath_dep, tls_dep, http_dep, config_dep, control_dep, fmt_dep]
loop_lib = static_library('loop', 'worker.cpp', dependencies: loop_deps)
worker_dep = declare_dependency(link_with: loop_lib, dependencies: loop_deps)
