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
# No function can be replaced at load time, so the compiler may inline along a packet's path.
add_project_arguments('-fno-semantic-interposition', language: 'cpp')
if get_option('fuzz')
  guides = meson.current_source_dir() / 'tests/fuzz/guides.txt'
  add_project_arguments('-fsanitize=fuzzer-no-link', '-fsanitize-coverage-allowlist=' + guides, language: ['c', 'cpp'])
endif
if cpp.get_id() == 'clang'  # whose -Wconversion means more than GCC's
  add_project_arguments('-Wno-sign-conversion', language: 'cpp')
endif

subdir('cc')
# Another project gets cc/ alone, and needs nothing that the edge depends on.
if not get_option('edge').disable_auto_if(meson.is_subproject()).allowed()
  subdir_done()
endif

source_root = include_directories('.')
fmt_dep = dependency('fmt', include_type: 'system')
if cpp.get_id() == 'clang'  # which spells one of the library's symbols otherwise than GCC, which built it
  fmt_dep = declare_dependency(dependencies: fmt_dep, compile_args: '-DFMT_HEADER_ONLY')
endif
threads_dep = dependency('threads')

subdir('drivers')
subdir('engine')
subdir('bench')
subdir('deploy')
if get_option('tests')
  subdir('tests')
endif
