edge_lib = static_library(
  'edge',
  'drain.cpp',
  'edge.cpp',
  'figures.cpp',
  'hardware.cpp',
  'purge.cpp',
  'reload.cpp',
  'report.cpp',
  'roster.cpp',
  'scrape.cpp',
  'serve.cpp',
  'tap.cpp',
  dependencies: [worker_dep, metrics_dep, dependency('nlohmann_json', include_type: 'system')],
  override_options: startup_code,
)
edge_dep = declare_dependency(link_with: edge_lib)
