unit_tests += {
  'handshake': {
    'sources': files('input_test.cpp', 'negotiation_test.cpp', 'ticket_test.cpp'),
    'dependencies': [handshake_dep, threads_dep],
  },
}
