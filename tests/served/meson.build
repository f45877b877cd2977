unit_tests += {
  'served': {
    'sources': files(
      '../tcp/doubles.cpp',
      '../tcp/script.cpp',
      '../tls/rig.cpp',
      'backlog_test.cpp',
      'drain_test.cpp',
      'recorder_test.cpp',
      'refusal_test.cpp',
    ),
    'dependencies': [http_dep, tls_dep],
  },
}
