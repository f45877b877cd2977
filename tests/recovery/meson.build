unit_tests += {
  'recovery': {
    'sources': files(
      '../tcp/doubles.cpp',
      '../tcp/script.cpp',
      'algorithms_test.cpp',
      'ecn_test.cpp',
      'pacing_test.cpp',
      'rack_test.cpp',
      'sack_test.cpp',
      'scoreboard_test.cpp',
      'undo_test.cpp',
    ),
    'dependencies': [tcp_dep],
  },
}
