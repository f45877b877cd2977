unit_tests += {
  'metrics': {
    'sources': files(
      '../tcp/doubles.cpp',
      '../tcp/script.cpp',
      'monitor_test.cpp',
      'timings_test.cpp',
      'translate_test.cpp',
    ),
    'dependencies': [metrics_dep, tcp_dep, threads_dep],
  },
}
