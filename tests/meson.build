gtest_deps = [dependency('gtest_main', include_type: 'system'), dependency('gmock', include_type: 'system')]
rapidcheck_dep = cpp.find_library('rapidcheck')

# Each folder adds `'name': {'sources': files(...), 'dependencies': [...]}`.
unit_tests = {}
subdir('base')
subdir('cache')
subdir('cc')
subdir('cipher')
subdir('config')
subdir('control')
subdir('drivers')
subdir('capture')  # after the test port
subdir('fuzz')
subdir('gen')
subdir('h2')
subdir('handshake')
subdir('host')
subdir('http')
subdir('metrics')
subdir('net')
subdir('origin')
subdir('paths')
subdir('path')
subdir('proxy')
subdir('recovery')
subdir('reload')
subdir('rules')
subdir('served')
subdir('sharing')
subdir('sim')
subdir('tcp')
subdir('tls')
subdir('upstream')
subdir('wire')
subdir('worker')

# A folder is one translation unit: GoogleTest's headers cost more to compile and lint than the tests do.
foreach name, unit : unit_tests
  program = executable(
    name + '_test',
    unit['sources'],
    cpp_args: get_option('fuzz') ? ['-fno-sanitize=fuzzer-no-link', '-Wno-unused-command-line-argument'] : [],
    dependencies: gtest_deps + unit['dependencies'],
    include_directories: source_root,
    override_options: ['unity=on', 'unity_size=100', 'optimization=0'],
  )
  test(name, program, protocol: 'gtest', timeout: 300)
endforeach
