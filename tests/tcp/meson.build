unit_tests += {
  'tcp': {
    'sources': files(
      'admission_test.cpp',
      'closing_test.cpp',
      'doubles.cpp',
      'fast_recovery_test.cpp',
      'flood_test.cpp',
      'flow_control_test.cpp',
      'handshake_test.cpp',
      'initial_window_test.cpp',
      'random_path_test.cpp',
      'receiving_test.cpp',
      'restart_test.cpp',
      'screening_test.cpp',
      'script.cpp',
      'stream_test.cpp',
      'structures_test.cpp',
      'timeout_test.cpp',
      'window_growth_test.cpp',
    ),
    'dependencies': [tcp_dep, rapidcheck_dep],
  },
}
