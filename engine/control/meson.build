control_lib = static_library(
  'control',
  'answer.cpp',
  'client.cpp',
  'endpoint.cpp',
  'health.cpp',
  'log.cpp',
  'rates.cpp',
  'server.cpp',
  'socket.cpp',
  'supervisor.cpp',
  dependencies: [
    base_dep,
    fmt_dep,
    dependency('libsystemd', include_type: 'system'),
    dependency('nlohmann_json', include_type: 'system'),
    dependency('spdlog', include_type: 'system'),
  ],
  override_options: startup_code,
)
control_dep = declare_dependency(link_with: control_lib, dependencies: base_dep)
