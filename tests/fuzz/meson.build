fuzz_sources = files(
  '../tcp/doubles.cpp',
  '../tcp/script.cpp',
  '../tls/rig.cpp',
  'config.cpp',
  'fields.cpp',
  'frames.cpp',
  'framing.cpp',
  'heads.cpp',
  'http1.cpp',
  'http2.cpp',
  'main.cpp',
  'tcp.cpp',
  'tls.cpp',
)

# Every build describes it, so that clang-tidy knows its flags. Only one with -Dfuzz=true can link it.
executable(
  'fuzz',
  fuzz_sources,
  link_args: '-fsanitize=fuzzer',
  dependencies: [dependency('gtest', include_type: 'system'), config_dep, http_dep, tls_dep],
  include_directories: source_root,
  build_by_default: get_option('fuzz'),
  override_options: ['unity=on', 'unity_size=100'],
)
