metrics_lib = static_library(
  'metrics',
  'catalogue.cpp',
  'exposition.cpp',
  'http_server.cpp',
  'monitor.cpp',
  'translate.cpp',
  cpp_args: '-DHEADWAY_VERSION="@0@"'.format(meson.project_version()),
  dependencies: [
    config_dep,
    control_dep,
    fmt_dep,
    threads_dep,
    dependency('libmicrohttpd', version: '>= 0.9.73', include_type: 'system'),
    dependency('nlohmann_json', include_type: 'system'),
  ],
  override_options: startup_code,
)
metrics_dep = declare_dependency(link_with: metrics_lib, dependencies: [config_dep, control_dep])
