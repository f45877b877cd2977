desk_lib = static_library(
  'desk',
  'desk.cpp',
  'flood.cpp',
  'gateway.cpp',
  'load.cpp',
  'measure.cpp',
  'rig.cpp',
  'trial.cpp',
  'visitors.cpp',
  '../../tests/drivers/test_port.cpp',
  dependencies: [edge_dep, worker_dep, cpp.find_library('rte_net_ring')],
  override_options: ['unity=on', 'unity_size=100', 'optimization=1'],
)

desk_command_lib = static_library(
  'desk_command',
  'main.cpp',
  link_with: desk_lib,
  dependencies: [base_dep, cc_dep, fmt_dep, dependency('CLI11', include_type: 'system')],
  override_options: startup_code,
)

# Linked as the edge is, so that it runs the same code.
executable('headway-desk', link_whole: data_path_libs, link_with: desk_command_lib)
