unit_tests += {
  'reload': {
    'sources': files(
      '../../engine/edge/roster.cpp',
      '../tcp/doubles.cpp',
      '../tcp/script.cpp',
      'changes_test.cpp',
      'credentials_test.cpp',
      'roster_test.cpp',
      'sites_test.cpp',
      'stack_test.cpp',
      'waits_test.cpp',
    ),
    'dependencies': [config_dep, http_dep, tcp_dep, threads_dep],
  },
}
