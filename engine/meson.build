# For code off the data path, where time to compile matters more than time to run.
startup_code = ['unity=on', 'unity_size=100', 'optimization=0']

# Each folder may depend only on those above it.
subdir('base')
subdir('wire')
subdir('net')
subdir('tcp')
subdir('cache')
subdir('origin')
subdir('proxy')
subdir('http')
subdir('config')
subdir('control')
subdir('worker')

headway_program = executable(
  'headway',
  'main.cpp',
  cpp_args: '-DHEADWAY_VERSION="@0@"'.format(meson.project_version()),
  dependencies: [worker_dep, config_dep, control_dep, fmt_dep, dependency('CLI11', include_type: 'system')],
  override_options: 'optimization=0',
  install: true,
)
