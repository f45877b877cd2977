config_lib = static_library(
  'config',
  'config.cpp',
  'device.cpp',
  'limit_keys.cpp',
  'parse.cpp',
  'port.cpp',
  'print.cpp',
  'quantity.cpp',
  'site.cpp',
  'spelling.cpp',
  'tcp_keys.cpp',
  'text.cpp',
  'tls_files.cpp',
  'value.cpp',
  dependencies: [cache_dep, handshake_dep, tcp_dep, fmt_dep, dependency('tomlplusplus', include_type: 'system')],
  override_options: startup_code,
)
config_dep = declare_dependency(link_with: config_lib, dependencies: [cache_dep, handshake_dep, tcp_dep])
