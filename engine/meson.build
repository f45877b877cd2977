# For code off the data path, where time to compile matters more than time to run.
startup_code = ['unity=on', 'unity_size=100', 'optimization=0']

# Each folder may depend only on those above it.
subdir('base')
subdir('wire')
subdir('net')
subdir('tcp')
subdir('tls')
subdir('cache')
subdir('origin')
subdir('proxy')
subdir('http')
subdir('config')
subdir('control')
subdir('metrics')
subdir('capture')
subdir('worker')
subdir('edge')
subdir('host')

command_lib = static_library(
  'command',
  'cli/capture.cpp',
  'cli/ctl.cpp',
  'cli/purge.cpp',
  'cli/stats.cpp',
  'cli/verb.cpp',
  'main.cpp',
  cpp_args: '-DHEADWAY_VERSION="@0@"'.format(meson.project_version()),
  dependencies: [edge_dep, inspect_dep, config_dep, control_dep, fmt_dep, dependency('CLI11', include_type: 'system')],
  override_options: startup_code,
)

# Of an inline function or a template, the linker keeps the first copy that it meets. So the optimised code must come
# before the start-up code, which link_whole sees to.
data_path_libs = [loop_lib, recording_lib, datapath_lib, http2_lib, http_lib, access_lib, tls_lib, tcp_lib, net_lib, wire_lib, proxy_lib, origin_lib, cache_lib]
headway_program = executable(
  'headway',
  link_whole: data_path_libs,
  link_with: command_lib,
  install: true,
)
