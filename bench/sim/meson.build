# The simulation itself, which every packet passes through.
sim_lib = static_library(
  'sim',
  'client.cpp',
  'forger.cpp',
  'referee.cpp',
  'server.cpp',
  'simulation.cpp',
  dependencies: [tcp_dep, path_dep],
  override_options: ['unity=on', 'unity_size=100'],
)

# What sets runs up, and reports on them.
sim_study_lib = static_library(
  'sim_study',
  'mix.cpp',
  'plot.cpp',
  'question.cpp',
  'rfc_results.cpp',
  'stress.cpp',
  'summary.cpp',
  'table.cpp',
  dependencies: [tcp_dep, path_dep],
  override_options: startup_code,
)

sim_dep = declare_dependency(link_with: [sim_study_lib, sim_lib], dependencies: [tcp_dep, path_dep])

executable(
  'headway-sim',
  'capture.cpp',
  'json.cpp',
  'main.cpp',
  'options.cpp',
  'report.cpp',
  'trace.cpp',
  'variants.cpp',
  dependencies: [
    sim_dep,
    config_dep,
    dependency('CLI11', include_type: 'system'),
    dependency('nlohmann_json', include_type: 'system'),
  ],
  override_options: startup_code,
  install: true,
)
