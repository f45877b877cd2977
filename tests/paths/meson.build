unit_tests += {
  'paths': {
    'sources': files(
      '../tcp/doubles.cpp',
      '../tcp/script.cpp',
      'fallback_table_test.cpp',
      'fallback_test.cpp',
      'path_mtu_test.cpp',
      'trial_test.cpp',
    ),
    'dependencies': [tcp_dep, threads_dep],
  },
}
