project(
  'headway',
  'c',
  'cpp',
  version: '0.1.0',
  meson_version: '>= 1.0',
  default_options: ['cpp_std=c++20', 'warning_level=2', 'buildtype=release', 'b_ndebug=if-release'],
)

cpp = meson.get_compiler('cpp')
add_project_arguments('-Wconversion', '-Wshadow', '-Wno-missing-field-initializers', language: 'cpp')

source_root = include_directories('.')
fmt_dep = dependency('fmt', include_type: 'system')
threads_dep = dependency('threads')

subdir('cc')
subdir('drivers')
subdir('engine')
subdir('bench')
if get_option('tests')
  subdir('tests')
endif
