control_lib = static_library(
  'control',
  'answer.cpp',
  'client.cpp',
  'endpoint.cpp',
  'log.cpp',
  'server.cpp',
  'socket.cpp',
  include_directories: source_root,
  dependencies: [
    fmt_dep,
    dependency('nlohmann_json', include_type: 'system'),
    dependency('spdlog', include_type: 'system'),
  ],
  override_options: startup_code,
)
control_dep = declare_dependency(link_with: control_lib, include_directories: source_root)
