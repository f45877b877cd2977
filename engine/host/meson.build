host_lib = static_library(
  'host',
  'check.cpp',
  'cores.cpp',
  'hugepages.cpp',
  'machine.cpp',
  'pci.cpp',
  'report.cpp',
  'virtual_ports.cpp',
  dependencies: [drivers_dep, fmt_dep, dependency('nlohmann_json', include_type: 'system')],
  override_options: startup_code,
)
host_dep = declare_dependency(link_with: host_lib, include_directories: source_root)

inspect_lib = static_library(
  'inspect',
  'inspect.cpp',
  dependencies: [host_dep, edge_dep, worker_dep],
  override_options: startup_code,
)
inspect_dep = declare_dependency(link_with: inspect_lib)
